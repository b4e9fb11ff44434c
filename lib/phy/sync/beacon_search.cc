// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/beacon_search.h"
#include "phy/sync/beacon_fit.h"
#include <volk/volk.h>
#include <volk/volk_version.h>
#include <algorithm>
#include <array>
#include <cmath>

namespace gr::jadce {
namespace {

void scale_samples(lv_32fc_t* out, const lv_32fc_t* in, lv_32fc_t factor, int count)
{
    // VOLK 3.1 added a form that takes the factor by address, and deprecated the other.
#if VOLK_VERSION_MAJOR * 100 + VOLK_VERSION_MINOR >= 301
    volk_32fc_s32fc_multiply2_32fc(out, in, &factor, count);
#else
    volk_32fc_s32fc_multiply_32fc(out, in, factor, count);
#endif
}

} // namespace

double beacon_search::noise_threshold(int trials) const
{
    const double log_rate = std::log(1e-12 / trials / d_antennas);
    return -std::expm1(log_rate / (d_length - 2));
}

// A Golay pair of length 2D is (P, Q) and (P, -Q) of the pair of length D, so the
// correlation takes log2(B) butterflies a sample. It is left in d_p.
std::complex<float> beacon_search::correlate(double offset, int count)
{
    d_p = d_samples;
    d_q = d_samples;
    d_turned.resize(count);
    auto* p = reinterpret_cast<float*>(d_p.data());
    auto* q = reinterpret_cast<float*>(d_q.data());
    const auto* turned = reinterpret_cast<const float*>(d_turned.data());
    std::pair<std::complex<float>, std::complex<float>> dc{ 1, 1 };
    for (int delay = 1; delay < d_length; delay *= 2) {
        count -= delay;
        const std::complex<float> turn(std::polar(1.0, -2 * M_PI * offset * delay));
        scale_samples(d_turned.data(), &d_q[delay], turn, count);
        volk_32f_x2_subtract_32f(q, p, turned, 2 * count);
        volk_32f_x2_add_32f(p, p, turned, 2 * count);
        dc = { dc.first + turn * dc.second, dc.first - turn * dc.second };
    }
    return dc.first;
}

// Each window's mean, and the weight that turns a squared correlation into a match.
void beacon_search::measure_windows(int windows)
{
    d_mean.resize(windows);
    d_weight.resize(windows);
    const double share = 1.0 / d_length;
    std::complex<double> sum = 0;
    double energy = 0;
    double seen = 0;
    for (int n = 1 - d_length; n < windows; ++n) {
        const std::complex<double> entering = d_samples[n + d_length - 1];
        sum += entering;
        energy += std::norm(entering);
        seen += std::norm(entering);
        if (n < 0) {
            continue;
        }
        // Below this, what is left is the rounding of the running sums.
        const double varying = energy - std::norm(sum) * share;
        const bool live = varying > 1e-12 * seen && varying > 1e-34;
        d_mean[n] = sum * share;
        d_weight[n] = live ? static_cast<float>(share / varying) : 0.0F;

        const std::complex<double> leaving = d_samples[n];
        sum -= leaving;
        energy -= std::norm(leaving);
    }
}

const std::vector<beacon_score>& beacon_search::scores(const std::complex<float>* rows,
                                                       int windows,
                                                       const std::vector<double>& offsets)
{
    const int count = windows + d_length - 1;
    d_samples.resize(count);
    d_power.resize(windows);
    d_scores.assign(windows, {});
    for (int m = 0; m < d_antennas; ++m) {
        for (std::size_t n = 0; n < d_samples.size(); ++n) {
            d_samples[n] = usable_sample(rows[n * d_antennas + m]);
        }
        measure_windows(windows);
        for (const double offset : offsets) {
            const std::complex<float> dc = correlate(offset, count);
            scale_samples(d_q.data(), d_mean.data(), -dc, windows);
            volk_32fc_x2_add_32fc(d_p.data(), d_p.data(), d_q.data(), windows);
            volk_32fc_magnitude_squared_32f(d_power.data(), d_p.data(), windows);
            // With no branch, as nothing predicts the best of noise.
            for (int n = 0; n < windows; ++n) {
                const std::array<beacon_score, 2> both{
                    { d_scores[n],
                      { d_power[n] * d_weight[n], static_cast<float>(offset) } }
                };
                d_scores[n] = both.at(both[1].match > both[0].match ? 1 : 0);
            }
        }
    }
    return d_scores;
}

} // namespace gr::jadce
