// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include <gnuradio/jadce/prach_drift.h>
#include <algorithm>

namespace gr::jadce {
namespace {

// In samples of the sequence. Fading moves a first path by less than the first, and a drift
// counts from the second on.
constexpr double track_width = 1;
constexpr double plain_drift = 2;
// In seconds. Fading and a change of phone move the strongest's delay over a channel's
// span.
constexpr double least_drift = 3e-6;
// Phones at random distances line up for so many occasions less than once in a million.
constexpr double least_track = 10;
constexpr double off_track_share = 0.25; // of a track, that may be other phones
constexpr double worst_clock = 100e-6;   // a bare crystal's
constexpr double least_clock = 0.3e-6;   // a phone at 160 km/h drifts as much

} // namespace

prach_drift::prach_drift(const prach_config& config)
    : d_sample(1 / (config.length() * config.spacing())), d_zone(config.max_delay())
{
}

void prach_drift::track::add(double time, double delay)
{
    first_time = count == 0 ? time : first_time;
    count++;
    const double since = time - mean_time;
    mean_time += since / count;
    mean_delay += (delay - mean_delay) / count;
    time_squares += since * (time - mean_time);
    products += since * (delay - mean_delay);
}

void prach_drift::add(double time,
                      const std::vector<double>& delays,
                      const std::vector<double>& powers)
{
    if (delays.size() != powers.size() || !std::isfinite(time)) {
        refuse("time must be finite, and delays and powers must be equally long");
    }
    if (delays.empty()) {
        return;
    }
    const double delay =
        delays[std::max_element(powers.begin(), powers.end()) - powers.begin()];
    const double since = time - d_track.mean_time;
    const double expected = d_track.mean_delay + d_track.slope() * since;
    // A phone picks a new preamble each time, so only its delay within a zone tells it.
    const double miss = std::remainder(delay - expected, d_zone);
    const double allowed = track_width * d_sample +
                           (d_track.time_squares > 0 ? 0 : worst_clock * std::abs(since));
    if (d_track.count > 0 && std::abs(miss) < allowed) {
        d_track.add(time, expected + miss);
    } else if (++d_track.strays > off_track_share * d_track.count) {
        d_track = {};
        d_track.add(time, delay);
    }
    const double slope = std::abs(d_track.slope());
    if (d_track.count >= std::max(least_track, d_longest) && slope > least_clock &&
        slope * (time - d_track.first_time) >
            std::max(plain_drift * d_sample, least_drift)) {
        d_longest = d_track.count;
        d_error = d_track.slope();
    }
}

} // namespace gr::jadce
