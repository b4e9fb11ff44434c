// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/impulses.h"

namespace gr::jadce {
namespace {

// On each side. A pulse of up to half as many sample vectors is an impulse.
constexpr Eigen::Index impulse_neighbours = 32;
// A Gaussian signal has its median power at this share of the mean.
constexpr double median_share = M_LN2;
// On the ratio, so that an impulse is named. The peaks of an OFDM symbol reach twice.
constexpr double plain_impulse = 3;

double power_of(std::complex<double> sample)
{
    return sample.real() * sample.real() + sample.imag() * sample.imag();
}

//! Whether most neighbours on each side are under a level. Zeros alone tell nothing, as
//! they stand for samples that are missing or were rounded away.
bool stands_alone(
    const sample_map& samples, Eigen::Index row, int antenna, double level, bool open_ends)
{
    Eigen::Index heard = 0;
    Eigen::Index all = 0;
    for (const Eigen::Index side : { -1, 1 }) {
        const Eigen::Index count =
            std::min(impulse_neighbours, side < 0 ? row : samples.rows() - 1 - row);
        Eigen::Index loud = 0;
        for (Eigen::Index k = 1; k <= count; ++k) {
            const double power = power_of(samples(row + side * k, antenna));
            loud += power > level ? 1 : 0;
            heard += power > 0 ? 1 : 0;
        }
        all += count;
        if (2 * loud >= count && (open_ends || count == impulse_neighbours)) {
            return false;
        }
    }
    return 3 * heard > all;
}

} // namespace

bool find_impulses(const sample_map& samples,
                   const sample_survey& survey,
                   const impulse_rule& rule,
                   std::vector<Eigen::Index>& found)
{
    bool is_plain = false;
    for (int m = 0; m < samples.cols(); ++m) {
        const double least = rule.ratio * survey.power(m);
        for (Eigen::Index n = 0; survey.peak_power(m) > least && n < samples.rows(); ++n) {
            const double power = power_of(samples(n, m));
            const double level = median_share * power / rule.ratio;
            if (power > least && stands_alone(samples, n, m, level, rule.open_ends)) {
                found.push_back(n);
                is_plain =
                    is_plain ||
                    stands_alone(samples, n, m, level / plain_impulse, rule.open_ends);
            }
        }
    }
    return is_plain;
}

} // namespace gr::jadce
