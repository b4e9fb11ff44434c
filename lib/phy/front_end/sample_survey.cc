// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/sample_survey.h"

namespace gr::jadce {
namespace {

enum survey_result { highest_part, lowest_part, peak_square, summed_squares };

// Within this factor of 1, neither the squares nor their sums leave the range of a float.
constexpr float safe_size = 0x1p40F;

} // namespace

sample_survey::groups sample_survey::of_part(int result, int part) const
{
    return groups::Map(&d_results(part, result),
                       Eigen::InnerStride<>(d_results.rows() / kernels::survey_rows));
}

bool sample_survey::run(const sample_map& samples, float scale)
{
    kernels::survey({ reinterpret_cast<const float*>(samples.data()),
                      samples.rows(),
                      samples.cols(),
                      scale,
                      &d_results(0, highest_part),
                      &d_results(0, lowest_part),
                      &d_results(0, peak_square),
                      &d_results(0, summed_squares) });
    const Eigen::Index counted = (samples.rows() + kernels::survey_rows - 1) /
                                 kernels::survey_rows * kernels::survey_rows;
    const double unit = 1 / (static_cast<double>(scale) * scale);
    double total = 0;
    for (int m = 0; m < samples.cols(); ++m) {
        d_antennas[m] = { unit * of_part(summed_squares, 2 * m).sum() /
                              static_cast<double>(counted),
                          unit * of_part(peak_square, 2 * m).maxCoeff() };
        total += d_antennas[m].power;
    }
    return std::isfinite(total);
}

bool sample_survey::measure(const sample_map& samples)
{
    if (samples.rows() < kernels::survey_rows) {
        return false;
    }
    d_results.resize(2 * samples.cols() * kernels::survey_rows, summed_squares + 1);
    d_antennas.resize(samples.cols());
    const bool is_finite = run(samples, 1);
    const float size = d_results.leftCols<2>().abs().maxCoeff();
    if (!std::isnormal(size) || (size < safe_size && size > 1 / safe_size)) {
        return is_finite;
    }
    return run(samples, std::ldexp(1.0F, std::max(-std::ilogb(size), -126)));
}

bool sample_survey::is_stuck(int antenna) const
{
    const auto is_flat = [&](int part) {
        return of_part(highest_part, part).maxCoeff() ==
               of_part(lowest_part, part).minCoeff();
    };
    return peak_power(antenna) <= 2 * power(antenna) && is_flat(2 * antenna) &&
           is_flat(2 * antenna + 1);
}

int sample_survey::rail_ties(int antenna) const
{
    // I and Q of the highest, then of the lowest with the sign turned.
    std::array<Eigen::Array4f, kernels::survey_rows> extremes;
    Eigen::Array4f most = Eigen::Array4f::Constant(-HUGE_VALF);
    const float* high = &d_results(2 * antenna, highest_part);
    const float* low = &d_results(2 * antenna, lowest_part);
    for (std::size_t k = 0; k < extremes.size(); ++k) {
        const std::size_t at = 2 * k * d_antennas.size();
        extremes.at(k) = Eigen::Array4f(high[at], high[at + 1], -low[at], -low[at + 1]);
        most = most.max(extremes.at(k));
    }
    Eigen::Index ties = -most.size();
    for (const Eigen::Array4f& each : extremes) {
        ties += (each == most).count();
    }
    return static_cast<int>(ties);
}

int sample_survey::peak_ties(int antenna) const
{
    const groups peaks = of_part(peak_square, 2 * antenna);
    const auto least = static_cast<float>((1 - same_power) * peaks.maxCoeff());
    return static_cast<int>((peaks >= least).count()) - 1;
}

} // namespace gr::jadce
