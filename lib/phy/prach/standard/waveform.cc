// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/standard/waveform.h"
#include "base/bounds.h"
#include "dsp/chirp_z.h"
#include <iomanip>

namespace gr::jadce::prach {

void check_band(const prach_config& config, double sample_rate, double center)
{
    constexpr double most_samples = 1 << 22; // format 2 at 1.25 GS/s
    const auto in_full = std::setprecision(12);
    if (!std::isfinite(center)) {
        refuse("center is ", center, ": it must be a frequency in Hz");
    }
    const double least = config.length() * config.spacing() + 2 * std::abs(center);
    if (!(sample_rate >= least)) {
        refuse(in_full,
               "sample_rate is ",
               sample_rate,
               ": it must be at least ",
               least,
               " to cover the preamble's ",
               config.length(),
               " subcarriers of ",
               config.spacing(),
               " Hz about a center of ",
               center,
               " Hz");
    }
    if (sample_rate * config.duration() > most_samples) {
        refuse(in_full,
               "sample_rate is ",
               sample_rate,
               ": a preamble must be at most ",
               most_samples,
               " samples long, so decimate first");
    }
}

std::vector<std::complex<float>> synthesize(const prach_config& config,
                                            int preamble,
                                            double sample_rate,
                                            double center,
                                            double late)
{
    const int length = config.length();
    const auto count = static_cast<Eigen::Index>(
        std::ceil(config.duration() * sample_rate - late - sample_slack));
    // Phases count from the end of the prefix.
    const double first = late / sample_rate - config.prefix();
    const double lowest = center - (length - 1) / 2.0 * config.spacing();
    const Eigen::VectorXcd subcarriers = config.sequence(preamble).cwiseProduct(
        phase_ramp(length, 0, config.spacing() * first) / std::sqrt(length));
    const Eigen::VectorXcd samples =
        chirp_z(length, count, config.spacing() / sample_rate)(subcarriers)
            .cwiseProduct(phase_ramp(count, lowest * first, lowest / sample_rate));
    return { samples.begin(), samples.end() };
}

} // namespace gr::jadce::prach
