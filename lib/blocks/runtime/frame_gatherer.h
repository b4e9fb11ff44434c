// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/radio_tags.h"
#include "blocks/runtime/stream_frame.h"
#include <deque>
#include <functional>

namespace gr::jadce {

//! Cuts a stream of items and tags, in chunks of any size, into frames.
class frame_gatherer
{
public:
    /*!
     * \param marker the key of the tag that starts a frame. If it is empty, frames are back
     *        to back, though a frame_info_key tag still starts one.
     * \param warn   is told of malformed tags
     */
    frame_gatherer(const port_layout& layout,
                   const std::string& marker,
                   std::function<void(const std::string&)> warn);

    /*!
     * \brief Takes items until `limit` frames wait, and returns how many it took.
     * \param offset of the first item, on the scale of the tags' offsets
     */
    int take(const char* items,
             int count,
             std::uint64_t offset,
             std::vector<gr::tag_t> tags,
             std::size_t limit);

    //! Whole and broken frames, oldest first.
    std::deque<input_frame>& waiting() { return d_waiting; }

    //! Puts the frame in progress, if there is one, among the waiting as broken.
    void break_frame(const std::string& fault);
    //! Warns, once, if rows have come but never the marker, whose key may be mistyped.
    void miss_marker();
    //! The stream's offsets start again, so that times cannot be compared across them.
    void forget_time() { d_radio.forget_time(); }
    //! Forgets all but the layout, for a new stream.
    void clear();

    const port_layout& layout() const { return d_layout; }
    bool mid_frame() const { return d_filled > 0; }
    //! Whether tags show where frames start, so that lost rows cost only their own frames.
    bool tagged() const { return d_marker || d_seen_info; }
    //! Whether the frames come from a device_source.
    bool simulated() const { return d_simulated; }
    //! Whether any frame of this stream has begun.
    bool begun() const { return d_next_number > 0; }

private:
    void read_tags(radio_tags::range first, radio_tags::range last);
    void begin_frame(std::uint64_t offset, const pmt_dict& info, const pmt_dict& slot = {});

    port_layout d_layout;
    pmt::pmt_t d_marker; //!< null if frames are back to back
    std::function<void(const std::string&)> d_warn;

    std::deque<input_frame> d_waiting;
    std::optional<input_frame> d_frame;
    int d_filled = 0;
    std::uint64_t d_next_number = 0;
    std::int64_t d_rows_before_marker = 0; //!< negative once it has come or been missed
    bool d_seen_info = false;
    bool d_simulated = false;
    radio_tags d_radio;
};

} // namespace gr::jadce
