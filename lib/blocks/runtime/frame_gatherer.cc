// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/frame_gatherer.h"
#include "blocks/runtime/stamps.h"
#include "blocks/runtime/time_tag.h"
#include <algorithm>
#include <cmath>

namespace gr::jadce {

frame_gatherer::frame_gatherer(const port_layout& layout,
                               const std::string& marker,
                               std::function<void(const std::string&)> warn)
    : d_layout(layout),
      d_marker(marker.empty() ? nullptr : pmt::intern(marker)),
      d_warn(std::move(warn))
{
}

int frame_gatherer::take(const char* items,
                         int count,
                         std::uint64_t offset,
                         std::vector<gr::tag_t> tags,
                         std::size_t limit)
{
    std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    auto next_tag = tags.cbegin();
    int taken = 0;
    while (taken < count && d_waiting.size() < limit) {
        const std::uint64_t here = offset + taken;
        const auto later = std::find_if(
            next_tag, tags.cend(), [here](const auto& tag) { return tag.offset > here; });
        read_tags(next_tag, later);
        next_tag = later;
        if (!d_frame && !d_marker) {
            begin_frame(here, {});
        }

        int run =
            later == tags.cend() ? count - taken : static_cast<int>(later->offset - here);
        if (d_frame) {
            run = std::min(run, d_layout.items - d_filled);
            d_layout.read(items + static_cast<std::ptrdiff_t>(taken) * d_layout.item_size(),
                          d_frame->data,
                          d_filled,
                          run);
            d_filled += run;
            if (d_filled == d_layout.items) {
                d_waiting.push_back(std::move(*d_frame));
                d_frame.reset();
                d_filled = 0;
            }
        } else if (d_rows_before_marker >= 0) {
            d_rows_before_marker += run;
        }
        taken += run;
    }
    if (d_rows_before_marker > 1000000) {
        miss_marker();
    }
    return taken;
}

void frame_gatherer::miss_marker()
{
    if (d_rows_before_marker > 0) {
        d_warn("passed over " + std::to_string(d_rows_before_marker) +
               " rows, and none had the frame_tag \"" + pmt::symbol_to_string(d_marker) +
               '"');
        d_rows_before_marker = -1;
    }
}

//! Acts on the tags of one item, before that item is taken.
void frame_gatherer::read_tags(tag_range first, tag_range last)
{
    static const pmt::pmt_t info_key = pmt::intern(frame_info_key);
    static const pmt::pmt_t time_key = pmt::intern("rx_time");
    static const pmt::pmt_t rate_key = pmt::intern("rx_rate");
    if (first == last) {
        return;
    }

    bool marked = false;
    double rate = d_rate;
    std::optional<dictionary> info;
    for (auto tag = first; tag != last; ++tag) {
        marked = marked || tag->key == d_marker;
        if (tag->key == info_key) {
            const auto entries = dictionary::from(tag->value);
            if (entries && entries->count("frame")) {
                info = entries;
            } else {
                d_warn("ignored a jadce_frame tag that is not a dictionary with a frame");
            }
        } else if (tag->key == rate_key && d_marker) {
            if (const double value = real_from_pmt(tag->value).value_or(0); value > 0) {
                rate = value;
            } else {
                d_warn("ignored an rx_rate tag that is not a positive number");
            }
        }
    }

    // The rows up to here came at the earlier rate, if one is known.
    d_rate = d_rate > 0 ? d_rate : rate;
    for (auto tag = first; tag != last; ++tag) {
        if (tag->key == time_key && d_marker) {
            follow_time(*tag);
        }
    }
    d_rate = rate;

    if (d_marker ? marked : info.has_value()) {
        break_frame("the next frame began");
        d_seen_info = d_seen_info || info.has_value();
        begin_frame(first->offset, info.value_or(dictionary()));
    } else if (!d_frame && !d_marker) {
        begin_frame(first->offset, {});
    }
    if (d_frame) {
        std::copy_if(first,
                     last,
                     std::back_inserter(d_frame->identity.tags),
                     [](const auto& tag) { return tag.key != info_key; });
    }
}

void frame_gatherer::follow_time(const gr::tag_t& tag)
{
    const auto time = from_time_tag(tag.value);
    if (!time) {
        d_warn("ignored an rx_time tag that is not (whole seconds, fraction)");
        return;
    }

    // UHD also tags a retune, which loses nothing. Only the times can tell the two apart.
    bool continuous = false;
    if (d_clock && d_rate > 0) {
        const auto elapsed = static_cast<double>(*time - d_clock->time);
        const auto counted = static_cast<double>(tag.offset - d_clock->offset);
        continuous = std::abs(elapsed * d_rate - counted) < 0.5;
    }
    if (!continuous) {
        break_frame("rx_time showed a gap");
    }
    d_clock = clock_reading{ tag.offset, *time };
}

void frame_gatherer::begin_frame(std::uint64_t offset, const dictionary& info)
{
    d_rows_before_marker = -1;
    input_frame& frame = d_frame.emplace();
    frame.data.resize(d_layout.items, d_layout.width);
    frame.offset = offset;
    frame.info = info;
    frame.identity.number = info.count("frame").value_or(d_next_number);
    frame.identity.serial = info.count("serial");
    const std::uint64_t born = info.count("born").value_or(current_stamp());
    frame.identity.born = is_local_stamp(born) ? born : current_stamp();
    d_next_number = frame.identity.number + 1;
    d_simulated = d_simulated || frame.identity.serial.has_value();
}

void frame_gatherer::break_frame(const std::string& fault)
{
    if (d_frame) {
        d_frame->fault = fault + " after " + std::to_string(d_filled) + " of " +
                         std::to_string(d_layout.items) + " rows";
        d_frame->data = rows();
        d_waiting.push_back(std::move(*d_frame));
    }
    d_frame.reset();
    d_filled = 0;
}

void frame_gatherer::clear()
{
    d_waiting.clear();
    d_frame.reset();
    d_filled = 0;
    d_next_number = 0;
    d_rows_before_marker = 0;
    d_seen_info = d_simulated = false;
    d_clock.reset();
    d_rate = 0;
}

} // namespace gr::jadce
