// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/timing/stream_clock.h"
#include <algorithm>
#include <cmath>

namespace gr::jadce {

std::optional<stream_break> stream_clock::stamp(std::uint64_t row, radio_time time)
{
    // A longer leap, like one backwards, means that someone has set the radio's clock.
    constexpr radio_time longest_overflow = 1e9;

    const std::optional<radio_time> expected = time_at(row);
    const bool repeated = !d_anchors.empty() && d_anchors.back().row == row;
    if (repeated) {
        d_anchors.pop_back();
    }
    d_anchors.push_back({ row, time });

    if (expected == time) {
        return std::nullopt;
    }
    if (!expected || d_rate == 0) {
        return stream_break{ time, std::nullopt };
    }
    const radio_time missing = std::round((time - *expected) * d_rate);
    if (missing == 0) {
        return std::nullopt;
    }
    if (missing < 0 || missing > longest_overflow) {
        return stream_break{ time, std::nullopt };
    }
    return stream_break{ time, static_cast<std::int64_t>(missing) };
}

std::optional<radio_time> stream_clock::time_at(std::uint64_t row) const
{
    const auto last = std::find_if(d_anchors.rbegin(),
                                   d_anchors.rend(),
                                   [row](const anchor& a) { return a.row <= row; });
    if (last == d_anchors.rend()) {
        return std::nullopt;
    }
    if (last->row == row) {
        return last->time;
    }
    if (!last->time || d_rate == 0) {
        return std::nullopt;
    }
    return *last->time + static_cast<radio_time>(row - last->row) / d_rate;
}

void stream_clock::forget_before(std::uint64_t row)
{
    while (d_anchors.size() > 1 && d_anchors[1].row <= row) {
        d_anchors.pop_front();
    }
}

} // namespace gr::jadce
