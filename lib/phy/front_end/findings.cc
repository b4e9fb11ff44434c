// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/findings.h"
#include <spdlog/fmt/fmt.h>

namespace gr::jadce {
namespace {

timing_finding mendable(const char* cause, const std::string& fault, bool corrected)
{
    return { cause,
             corrected ? "corrected " + fault
                       : "the rows have " + fault + ": set correct_front_end to undo that",
             corrected };
}

} // namespace

timing_finding
tone_finding(const tone& found, double noise, Eigen::Index span, bool corrected)
{
    const double level =
        10 * std::log10(found.amplitude.cwiseAbs2().mean() / std::max(noise, 1e-300));
    const std::string size = fmt::format(", {:+.0f} dB against the noise", level);
    // A DC offset that drifts or steps spreads over the bins beside it.
    constexpr double dc_bins = 1.5;
    if (std::abs(found.frequency) * static_cast<double>(span) < dc_bins) {
        return mendable("dc_offset", "a DC offset" + size, corrected);
    }
    return mendable(
        "tone",
        fmt::format("a tone at {:.4g} cycles a sample{}", found.frequency, size),
        corrected);
}

timing_finding slip_finding(const antenna_slips& slips, bool corrected)
{
    constexpr int most_listed = 8;
    std::string list;
    int count = 0;
    for (std::size_t m = 0; m < slips.size(); ++m) {
        if (slips[m] != 0 && ++count <= most_listed) {
            list += fmt::format("{}antenna {} is {} {}",
                                count > 1 ? ", " : "",
                                m,
                                std::abs(slips[m]),
                                slips[m] > 0 ? "late" : "early");
        }
    }
    if (count > most_listed) {
        list += fmt::format(", and {} more", count - most_listed);
    }
    return mendable(
        "slip", "antennas out of step by whole samples (" + list + ")", corrected);
}

timing_finding carrier_finding(double carrier, bool corrected)
{
    const std::string fault = fmt::format(
        "a carrier offset of {:.3g} cycles a sample, beyond max_offset", carrier);
    return { "carrier",
             corrected ? "corrected " + fault
                       : "the rows have " + fault + ": set correct_carrier to undo that",
             corrected };
}

timing_finding silence_finding(int beacon_length, std::int64_t count)
{
    return { "no_beacon",
             fmt::format(
                 "no beacon of {} samples was heard in {} rows: check that it is sent, "
                 "and the tuning, sample rate and beacon length; a weak beacon's "
                 "carrier must be within max_offset",
                 beacon_length,
                 count) };
}

timing_finding rate_finding(double tagged, double stated)
{
    return { "sample_rate",
             fmt::format(
                 "rx_rate is {:.9g}, but the format's sample_rate is {:.9g}: unless a "
                 "resampler makes up for that, add one, or choose a rate that the "
                 "radio can give",
                 tagged,
                 stated) };
}

timing_finding period_finding(double measured, std::int64_t stated)
{
    return { "period",
             fmt::format(
                 "beacons come every {:.2f} rows, but the period is {}: mend that, or "
                 "the sample rate",
                 measured,
                 stated) };
}

timing_finding stray_finding()
{
    return { "stray_beacon",
             "passed over a beacon between two frames: if it is yours, mend the period" };
}

timing_finding unmarked_break_finding()
{
    return {
        "unmarked_break",
        "a beacon came off the period, so rows were lost with no mark: the frame before "
        "may be wrong, and later ones may be numbered too low; lower the sample rate, or "
        "give a period of 0 if it varies"
    };
}

} // namespace gr::jadce
