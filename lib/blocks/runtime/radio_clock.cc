// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/radio_clock.h"
#include <utility>

namespace gr::jadce {

void radio_clock::clear()
{
    d_tags.clear();
    d_row = d_resumed = 0;
    d_lost = 0;
    d_interrupted = d_was_set = false;
    d_has_position = true;
    d_origin.reset();
}

std::optional<std::int64_t> radio_clock::position() const
{
    return d_has_position ? std::optional(static_cast<std::int64_t>(d_row) + d_lost)
                          : std::nullopt;
}

//! Takes a stamp that the one before does not bear out.
void radio_clock::regain(radio_time time, event& found)
{
    d_has_position = false;
    if (!d_origin) {
        return;
    }
    const std::int64_t stamped = time.sample_since(*d_origin, d_tags.clock().sample_rate());
    const std::int64_t missing = stamped - static_cast<std::int64_t>(d_row) - d_lost;
    // A recording that repeats comes back to its first time.
    found.restarted = stamped == 0;
    d_was_set = !found.restarted &&
                (d_was_set || missing < 0 || missing > stream_clock::longest_overflow);
    if (!d_was_set) {
        d_lost += missing;
        d_has_position = true;
    }
}

radio_clock::event radio_clock::read_row(radio_tags::range first, radio_tags::range last)
{
    static const pmt::pmt_t restart = pmt::intern(restart_key);
    stream_clock& clock = d_tags.clock();
    const bool had_time = clock.time_at(d_row).has_value();
    const auto [gap, stamped, odd_rate] = d_tags.read(d_row, first, last);
    event found{ gap, false, false, odd_rate };
    const bool interrupted = std::exchange(d_interrupted, false);
    d_resumed = interrupted ? d_row : d_resumed;
    if (interrupted && !stamped && !gap) {
        clock.lose_track(d_row);
        found.gap.emplace();
    }

    if (const std::optional<stream_break>& where = found.gap) {
        found.lost_rows = d_row > 0 && (had_time || interrupted || !where->time);
        if (where->missing) {
            d_lost += *where->missing;
        } else if (!where->time) {
            d_has_position = d_row == 0;
        } else if (found.lost_rows || !d_has_position) {
            regain(*where->time, found);
        } else if (clock.sample_rate() > 0) {
            d_origin = where->time->after(-static_cast<double>(d_row), clock.sample_rate());
        }
    }
    // Blocks between may have delayed the tag, and each of several sources sends one.
    if (!d_has_position && std::any_of(first, last, [&](const gr::tag_t& tag) {
            return tag.key == restart;
        })) {
        d_lost = -static_cast<std::int64_t>(d_resumed);
        d_has_position = found.restarted = true;
    }
    return found;
}

} // namespace gr::jadce
