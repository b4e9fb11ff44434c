// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/stream_clock.h"
#include <algorithm>
#include <cmath>

namespace gr::jadce {

std::optional<stream_break> stream_clock::stamp(std::uint64_t row, radio_time time)
{
    // A decimator moves a tag to the nearest sample vector, and a second one does so again.
    // Sample vectors that were lost are whole, and so are told from that.
    constexpr double most_rounding = 2;
    constexpr double whole_within = 0.01;

    std::optional<radio_time> expected = time_at(row);
    const auto is_in_time = [&] {
        const double rows = std::abs(time - expected.value_or(time)) * d_rate;
        return expected && d_rate > 0 && rows < most_rounding - whole_within &&
               std::abs(rows - 1) > whole_within;
    };
    if (!is_in_time() && d_rival_rate > 0) {
        std::swap(d_rate, d_rival_rate);
        expected = time_at(row);
        if (!is_in_time()) {
            std::swap(d_rate, d_rival_rate);
            expected = time_at(row);
        }
    }
    if (!d_anchors.empty() && d_anchors.back().row == row) {
        d_anchors.pop_back();
    }
    d_anchors.push_back({ row, time });

    if ((expected && time - *expected == 0) || is_in_time()) {
        return std::nullopt;
    }
    const double missing = std::round((time - expected.value_or(time)) * d_rate);
    if (missing <= 0 || missing > static_cast<double>(longest_overflow)) {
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
    return last->time->after(static_cast<double>(row - last->row), d_rate);
}

void stream_clock::forget_before(std::uint64_t row)
{
    while (d_anchors.size() > 1 && d_anchors[1].row <= row) {
        d_anchors.pop_front();
    }
}

} // namespace gr::jadce
