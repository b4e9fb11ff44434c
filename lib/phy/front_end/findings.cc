// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/findings.h"
#include <algorithm>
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

template <typename List>
auto with_cause(List& found, const std::string& cause)
{
    return std::find_if(
        found.begin(), found.end(), [&](const auto& each) { return each.cause == cause; });
}

} // namespace

bool has_cause(const finding_list& found, const std::string& cause)
{
    return with_cause(found, cause) != found.end();
}

void note(finding_list& found, timing_finding finding)
{
    if (!has_cause(found, finding.cause)) {
        found.push_back(std::move(finding));
    }
}

void tally(finding_list& totals, const timing_finding& finding)
{
    if (const auto known = with_cause(totals, finding.cause); known != totals.end()) {
        known->text = finding.text;
        known->count += finding.count;
    } else {
        totals.push_back(finding);
    }
}

timing_finding tone_finding(double frequency, double level, double span, bool corrected)
{
    const std::string size =
        fmt::format(", {:+.0f} dB against the noise", 10 * std::log10(level));
    // A DC offset that drifts or steps spreads over the bins beside it.
    constexpr double dc_bins = 1.5;
    if (std::abs(frequency) * span < dc_bins) {
        return mendable("dc_offset", "a DC offset" + size, corrected);
    }
    return mendable("tone",
                    fmt::format("a tone at {:.4g} cycles a sample{}", frequency, size),
                    corrected);
}

timing_finding clipping_finding(double share)
{
    return { "clipping",
             fmt::format("clipping in {:.3g}% of the samples: lower the gain",
                         100 * share) };
}

timing_finding impulse_finding(bool corrected)
{
    return mendable("impulses", "impulses", corrected);
}

timing_finding dead_antenna_finding(const std::vector<int>& antennas)
{
    const std::string others =
        antennas.size() > 1 ? fmt::format(", as are {} more", antennas.size() - 1) : "";
    return { "dead_antenna",
             fmt::format("antenna {} is dead or over 20 dB below the others{}: check its "
                         "cable and gain, and the number of antennas",
                         antennas.front(),
                         others) };
}

timing_finding swap_finding()
{
    return { "swapped_iq",
             "I and Q are swapped, as the mirror image of the samples fits: add a Swap IQ "
             "block, or give --swap-iq" };
}

timing_finding
unexplained_finding(const char* frames, const finding_list& seen, const char* checks)
{
    return { "unexplained",
             fmt::format(
                 "{} hold power that no result explains: {}{}check {}; then look for "
                 "interference, weak impulses, hidden clipping, a change of gain or too "
                 "many devices",
                 frames,
                 has_cause(seen, "clipping") ? "lower the gain, as they clip; " : "",
                 has_cause(seen, "impulses") ? "stop the impulses, as weak ones stay; "
                                             : "",
                 checks) };
}

timing_finding interference_finding()
{
    return { "interference",
             "the band holds power that no result explains: check the center, the "
             "start, the sample rate and whether I and Q are swapped; then look for "
             "interference, impulses or hidden clipping" };
}

timing_finding misplaced_finding()
{
    return { "misplaced",
             "a burst's edge does not fit its preamble, which may then be wrong: check the "
             "start, the sample rate, the center and whether I and Q are swapped" };
}

timing_finding range_finding(const std::string& limit)
{
    return { "out_of_range",
             fmt::format("devices lie beyond {0}: {1} {0}",
                         limit,
                         limit == "min_delay" ? "lower" : "raise") };
}

timing_finding lost_time_finding()
{
    return { "time_lost",
             "a break in the stream has no known length, so time is lost until an rx_time "
             "tag tells it" };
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
                 "carrier must be within max_offset, and heavy clipping hides any",
                 beacon_length,
                 count) };
}

timing_finding rate_finding(double tagged, double stated, const char* setting)
{
    return { "sample_rate",
             fmt::format("rx_rate is {:.9g}, but {} is {:.9g}: unless a "
                         "resampler makes up for that, add one, or choose a rate that the "
                         "radio can give",
                         tagged,
                         setting,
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
