// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/timing/slot_finder.h"
#include <gnuradio/jadce/frame_format.h>

namespace gr::jadce {

//! Slot k starts at start_time + k periods. Until a stamp says otherwise, row 0 is time 0.
class timed_finder final : public slot_finder
{
public:
    timed_finder(const frame_format& format, int length, int antennas);

    void push(const std::complex<float>* rows, int count) override;
    void jump(const stream_break& where) override;
    void finish() override { abandon("partial"); }
    std::uint64_t lag() const override { return d_length; }

private:
    std::int64_t clock_at(radio_time time) const;
    std::int64_t next_slot() const;
    void abandon(const char* reason);

    frame_format d_format;
    int d_length;
    int d_antennas;
    std::uint64_t d_row = 0;
    std::int64_t d_clock; //!< samples from the start of frame 0 to the next row
    bool d_in_time = true;
    std::optional<found_slot> d_open;
};

} // namespace gr::jadce
