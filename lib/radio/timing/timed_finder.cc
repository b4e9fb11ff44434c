// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/timing/timed_finder.h"
#include <algorithm>
#include <cmath>

namespace gr::jadce {

timed_finder::timed_finder(const frame_format& format, int length, int antennas)
    : d_format(format), d_length(length), d_antennas(antennas), d_clock(clock_at(0))
{
}

std::int64_t timed_finder::clock_at(radio_time time) const
{
    const radio_time samples = (time - d_format.start_time()) * d_format.sample_rate();
    return std::llround(std::clamp<radio_time>(samples, -4e18, 4e18));
}

// The first slot that starts at the next row or later.
std::int64_t timed_finder::next_slot() const
{
    return (std::max<std::int64_t>(d_clock, 0) + d_format.period() - 1) / d_format.period();
}

void timed_finder::push(const std::complex<float>* rows, int count)
{
    if (!d_in_time) {
        d_row += count;
        return;
    }
    while (count > 0) {
        const std::int64_t wait = next_slot() * d_format.period() - d_clock;
        if (!d_open && wait == 0) {
            d_open = found_slot{ next_slot(), d_row, std::nullopt, {} };
        }
        const std::int64_t wanted =
            d_open ? d_length - static_cast<int>(d_open->samples.size()) / d_antennas
                   : wait;
        const std::int64_t taken = std::min<std::int64_t>(wanted, count);
        if (d_open) {
            d_open->samples.insert(d_open->samples.end(), rows, rows + taken * d_antennas);
            if (taken == wanted) {
                found(std::move(*d_open));
                d_open.reset();
            }
        }
        rows += taken * d_antennas;
        count -= static_cast<int>(taken);
        d_row += taken;
        d_clock += taken;
    }
}

void timed_finder::jump(const stream_break& where)
{
    d_in_time = where.time.has_value();
    if (!where.time) {
        abandon("overflow");
        return;
    }
    const std::int64_t clock = clock_at(*where.time);
    if (clock == d_clock) {
        return;
    }
    abandon("overflow");
    const std::int64_t first = next_slot();
    d_clock = clock;
    if (where.missing && next_slot() > first) {
        lost({ first, next_slot() - first, "overflow" });
    }
    const std::int64_t into_slot = clock % d_format.period();
    if (!where.missing && into_slot > 0 && into_slot < d_length) {
        lost({ next_slot() - 1, 1, d_row == 0 ? "partial" : "overflow" });
    }
}

void timed_finder::abandon(const char* reason)
{
    if (d_open) {
        lost({ d_open->number, 1, reason });
        d_open.reset();
    }
}

} // namespace gr::jadce
