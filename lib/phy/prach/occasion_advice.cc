// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/occasion_advice.h"
#include <algorithm>

namespace gr::jadce::prach {
namespace {

// A preamble's energy over the noise. Noise gives that in under one occasion of 10^9.
constexpr double plain_energy = 30;
// Over the median subcarrier. Multipath reaches about 10.
constexpr double tone_ratio = 25;

} // namespace

adviser make_adviser()
{
    return adviser(
        { "occasions",
          "the root index, the format, the center, the start and the sample rate" });
}

bool has_plain_preamble(const prach_result& result, double elements)
{
    return std::any_of(result.powers.begin(), result.powers.end(), [&](double power) {
        return power * elements > plain_energy * result.noise;
    });
}

void name_tone(const wide_band& band, double center, double spacing, finding_list& found)
{
    Eigen::ArrayXd powers =
        band.values.cast<std::complex<double>>().cwiseAbs2().rowwise().sum();
    const auto count = static_cast<double>(powers.size());
    Eigen::Index line = 0;
    const double peak = powers.maxCoeff(&line);
    const auto middle = powers.begin() + powers.size() / 2;
    std::nth_element(powers.begin(), middle, powers.end());
    if (peak > tone_ratio * *middle && *middle > 0) {
        const double frequency =
            center + (static_cast<double>(line) - (count - 1) / 2) * spacing;
        note(found, tone_finding(frequency, peak / (count * *middle), 1 / spacing, true));
    }
}

std::string clipping_advice(const prach_result& result)
{
    const bool clips =
        std::any_of(result.findings.begin(), result.findings.end(), [](const auto& each) {
            return each.cause == "clipping";
        });
    return clips && result.preambles.size() > 1
               ? "occasions clip, which makes false preambles beside true ones: lower the "
                 "gain"
               : "";
}

} // namespace gr::jadce::prach
