// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/slot_cleaner.h"

namespace gr::jadce {

//! Slot k starts at start_time + k periods. Until a stamp says otherwise, sample vector 0
//! is time 0.
class timed_finder final : public slot_finder
{
public:
    timed_finder(const frame_format& format,
                 int length,
                 int antennas,
                 const timing_options& options,
                 const front_end_options& checks);

    void push(const std::complex<float>* samples, int count) override;
    void jump(const stream_break& where) override;
    void finish() override { cut_short("partial"); }
    std::uint64_t oldest_row() const override { return d_open ? d_open->row : d_row; }

private:
    std::int64_t clock_at(radio_time time) const;
    std::int64_t next_slot() const;
    std::int64_t held() const
    {
        return static_cast<std::int64_t>(d_window.size()) / d_antennas;
    }
    void close_slot();
    void cut_short(const char* reason);

    frame_format d_format;
    int d_length;
    int d_antennas;
    std::int64_t
        d_idle; //!< the idle sample vectors that are measured on each side of a slot
    slot_cleaner d_cleaner;
    std::uint64_t d_row = 0;
    std::int64_t d_clock; //!< samples from the start of frame 0 to the next sample vector
    bool d_in_time = true;
    std::vector<std::complex<float>>
        d_window;     //!< idle sample vectors, and then the open slot's
    int d_before = 0; //!< how many of them are before it
    std::optional<found_slot> d_open;
};

} // namespace gr::jadce
