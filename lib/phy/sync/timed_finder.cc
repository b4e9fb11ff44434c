// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/timed_finder.h"
#include <algorithm>
#include <cmath>

namespace gr::jadce {

timed_finder::timed_finder(const frame_format& format,
                           int length,
                           int antennas,
                           const timing_options& options,
                           const front_end_options& checks)
    : d_format(format),
      d_length(length),
      d_antennas(antennas),
      d_idle(std::min<std::int64_t>(format.period() - length, slot_cleaner::most_idle / 2)),
      d_cleaner(format, length, options, checks),
      d_clock(clock_at(radio_time()))
{
}

std::int64_t timed_finder::clock_at(radio_time time) const
{
    return time.sample_since(radio_time(d_format.start_time()), d_format.sample_rate());
}

// The first slot that starts at the next sample vector or later.
std::int64_t timed_finder::next_slot() const
{
    return (std::max<std::int64_t>(d_clock, 0) + d_format.period() - 1) / d_format.period();
}

void timed_finder::push(const std::complex<float>* samples, int count)
{
    if (!d_in_time) {
        d_row += count;
        return;
    }
    while (count > 0) {
        const std::int64_t wait = next_slot() * d_format.period() - d_clock;
        if (!d_open && wait == 0) {
            d_open.emplace();
            d_open->number = next_slot();
            d_open->row = d_row;
            d_before = static_cast<int>(held());
        }
        const std::int64_t wanted = d_open ? d_before + d_length + d_idle - held() : wait;
        const std::int64_t taken = std::min<std::int64_t>(wanted, count);
        d_window.insert(d_window.end(), samples, samples + taken * d_antennas);
        if (d_open && taken == wanted) {
            close_slot();
        }
        if (!d_open && held() > d_idle) {
            d_window.erase(d_window.begin(), d_window.end() - d_idle * d_antennas);
        }
        samples += taken * d_antennas;
        count -= static_cast<int>(taken);
        d_row += taken;
        d_clock += taken;
    }
}

void timed_finder::close_slot()
{
    d_cleaner.between_idle_rows(
        rows::Map(d_window.data(), held(), d_antennas), d_before, d_open.value());
    results().slots.push_back(std::move(d_open.value()));
    d_open.reset();
}

void timed_finder::jump(const stream_break& where)
{
    d_in_time = where.time.has_value();
    if (!where.time) {
        cut_short("overflow");
        return;
    }
    const std::int64_t clock = clock_at(*where.time);
    if (clock == d_clock) {
        return;
    }
    cut_short("overflow");
    const std::int64_t first = next_slot();
    d_clock = clock;
    if (where.missing && next_slot() > first) {
        results().losses.push_back({ first, next_slot() - first, "overflow" });
    }
    const std::int64_t into_slot = clock % d_format.period();
    if (!where.missing && into_slot > 0 && into_slot < d_length) {
        results().losses.push_back(
            { next_slot() - 1, 1, d_row == 0 ? "partial" : "overflow" });
    }
}

void timed_finder::cut_short(const char* reason)
{
    if (d_open && held() >= d_before + d_length) {
        close_slot();
    } else if (d_open) {
        results().losses.push_back({ d_open->number, 1, reason });
        d_open.reset();
    }
    d_window.clear();
}

} // namespace gr::jadce
