// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/pmt_dict.h"
#include "phy/sync/stream_clock.h"
#include <gnuradio/jadce/system_model.h>
#include <gnuradio/tags.h>
#include <vector>

namespace gr::jadce {

//! The key of the dictionary tag on the first row of every frame that our blocks write.
constexpr const char* frame_info_key = "jadce_frame";

//! How a frame lies on a port.
struct port_layout {
    int items = 1; //!< in a frame
    int width = 1; //!< samples in an item
    bool real = true;

    static port_layout devices(const system_model& model); //!< X
    static port_layout samples(const system_model& model); //!< Y
    static port_layout activity(const system_model& model) { return { model.devices() }; }

    int item_size() const;
    //! Copies `count` items from a stream into the rows of a frame from `first` on.
    void read(const char* stream, rows& frame, int first, int count) const;
    void write(const rows& frame, int first, int count, void* stream) const;
};

//! What follows a frame from block to block.
struct frame_identity {
    std::uint64_t number = 0;
    //! Set by a device_source. Unlike the number, it never starts again.
    std::optional<std::uint64_t> serial;
    //! The stamp at which the first of our blocks took the frame up.
    std::uint64_t born = 0;
    //! The tags of other blocks.
    std::vector<gr::tag_t> tags;
    //! The number is that of a slot, as frame_timing counts them.
    bool is_slot = false;
    //! The radio's, at the frame's first row.
    std::optional<radio_time> time = std::nullopt;

    //! Adds `frame` and, if it is known, `time`.
    pmt_dict& describe(pmt_dict& entries) const;
};

struct input_frame {
    frame_identity identity;
    rows data;
    std::uint64_t offset = 0;         //!< of the first row in the input stream
    pmt_dict info;                    //!< the frame_info_key tag
    std::optional<double> idle_power; //!< of a sample near the frame, while nobody sent
    std::string fault; //!< if not empty, why the frame is broken; it then has no data
};

struct output_frame {
    frame_identity identity;
    std::vector<rows> data; //!< one for each port
    pmt_dict info;          //!< for the frame_info_key tag, which adds the identity
};

} // namespace gr::jadce
