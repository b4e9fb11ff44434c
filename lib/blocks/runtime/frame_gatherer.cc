// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/frame_gatherer.h"
#include "blocks/runtime/stamps.h"
#include "blocks/runtime/time_tag.h"
#include <algorithm>

namespace gr::jadce {

frame_gatherer::frame_gatherer(const port_layout& layout,
                               const std::string& marker,
                               std::function<void(const std::string&)> warn)
    : d_layout(layout),
      d_marker(marker.empty() ? nullptr : pmt::intern(marker)),
      d_warn(std::move(warn)),
      d_radio(0, d_warn)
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
void frame_gatherer::read_tags(radio_tags::range first, radio_tags::range last)
{
    static const pmt::pmt_t info_key = pmt::intern(frame_info_key);
    if (first == last) {
        return;
    }

    std::optional<pmt_dict> mark;
    std::optional<pmt_dict> info;
    for (auto tag = first; tag != last; ++tag) {
        if (tag->key == d_marker) {
            mark = pmt_dict::from(tag->value).value_or(pmt_dict());
        }
        if (tag->key == info_key) {
            const auto entries = pmt_dict::from(tag->value);
            if (entries && entries->count("frame")) {
                info = entries;
            } else {
                d_warn("ignored a jadce_frame tag that is not a dictionary with a frame");
            }
        }
    }
    if (d_marker) {
        if (const auto gap = d_radio.read(first->offset, first, last).gap) {
            break_frame(gap->time ? "rx_time showed a gap" : "rx_rate marked a gap");
        }
        d_radio.clock().forget_before(first->offset);
    }

    if (d_marker ? mark.has_value() : info.has_value()) {
        break_frame("the next frame began");
        d_seen_info = d_seen_info || info.has_value();
        begin_frame(first->offset, info.value_or(pmt_dict()), mark.value_or(pmt_dict()));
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

void frame_gatherer::begin_frame(std::uint64_t offset,
                                 const pmt_dict& info,
                                 const pmt_dict& slot)
{
    d_rows_before_marker = -1;
    input_frame& frame = d_frame.emplace();
    frame.data.resize(d_layout.items, d_layout.width);
    frame.offset = offset;
    frame.info = info;
    frame.idle_power = slot.real("idle_power");
    // What frame_timing says of a slot goes from block to block in the frame's own tag.
    const pmt_dict& origin = slot.count("slot") ? slot : info;
    frame.identity.is_slot = origin.count("slot").has_value();
    frame.identity.number =
        origin.count("slot").value_or(info.count("frame").value_or(d_next_number));
    frame.identity.time = from_time_tag(origin.get("time"));
    if (!frame.identity.time && d_marker) {
        frame.identity.time = d_radio.clock().time_at(offset);
    }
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
    d_radio.clear();
}

} // namespace gr::jadce
