// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/level_meter.h"

namespace gr::jadce {
namespace {

// The last code of an 8-bit ADC is 0.99. Drivers differ by a code in where they put zero.
constexpr float lowest_rail = 0.98F;
constexpr float highest_rail = 1.02F;
// So many parts at the rail are no chance of a peak.
constexpr double least_railed = 8;
constexpr double silence_db = -300;

} // namespace

void level_meter::add(const rows_view& samples)
{
    d_sizes = Eigen::ArrayXXf::Map(reinterpret_cast<const float*>(samples.data()),
                                   2 * samples.cols(),
                                   samples.rows(),
                                   Eigen::OuterStride<>(2 * samples.outerStride()))
                  .abs()
                  .reshaped();
    double energy = d_sizes.square().sum();
    if (!std::isnormal(energy)) {
        d_sizes = d_sizes.isFinite().select(d_sizes, 0);
        energy = d_sizes.cast<double>().square().sum();
    }
    const float peak = d_sizes.maxCoeff();
    d_railed +=
        peak < lowest_rail ? 0 : static_cast<double>((d_sizes >= lowest_rail).count());
    d_peak = std::max(d_peak, peak);
    d_energy += energy;
    d_parts += static_cast<double>(d_sizes.size());
    d_count += samples.rows();
}

double level_meter::level_db() const
{
    return d_energy > 0 ? 10 * std::log10(2 * d_energy / d_parts) : silence_db;
}

double level_meter::clipped() const
{
    return d_peak <= highest_rail && d_railed >= least_railed ? d_railed / d_parts : 0;
}

} // namespace gr::jadce
