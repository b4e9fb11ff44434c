// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/scheduler.h"
#include "blocks/runtime/time_tag.h"
#include "phy/arguments.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/jadce/random_source.h>
#include <gnuradio/sync_block.h>
#include <algorithm>
#include <utility>

namespace gr::jadce {

//! What one transmitter sends in a frame, and in which frames.
struct burst_plan {
    frame_format format;
    std::vector<gr_complex> samples;
    int offset; //!< from the start of the frame
    std::int64_t frames;
    bool continuous;
    double activity = 1;
    random_source random{ 0 };

    //! Throws unless a transmitter can follow the plan.
    void check(double amplitude) const
    {
        check_between("amplitude", amplitude, 0.0, 1e18);
        if (frames < 0) {
            refuse_value("frames", frames, "0 (endless) or more");
        }
        if (format.period() == 0) {
            refuse_value("period", 0, "given to a transmitter");
        }
        if (!continuous && format.sample_rate() == 0) {
            refuse_value(
                "sample_rate", 0, "given to time the bursts, unless they are continuous");
        }
    }
};

template <typename Interface>
class burst_source : public Interface
{
public:
    burst_source(const char* name, burst_plan plan)
        : gr::sync_block(name,
                         io_signature::make(0, 0, 0),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_plan(std::move(plan)),
          d_first(d_plan.continuous ? 0 : d_plan.offset),
          d_end(d_plan.continuous
                    ? d_plan.format.period()
                    : d_plan.offset + static_cast<std::int64_t>(d_plan.samples.size())),
          d_random(d_plan.random)
    {
    }

    bool start() override
    {
        // unlock() empties the buffer. A whole frame is in time again.
        if (!d_scheduler.note_start()) {
            d_random = d_plan.random;
            begin_frame(0);
        } else if (d_position != d_first) {
            begin_frame(d_frame + 1);
        }
        d_in_burst = false;
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        auto* out = static_cast<gr_complex*>(output_items[0]);
        int produced = 0;
        // Bounded, so that a device that never sends can still be stopped.
        for (int turn = 0; turn < 4096 && produced < noutput_items; ++turn) {
            if (d_plan.frames > 0 && d_frame == d_plan.frames) {
                return produced > 0 ? produced : gr::block::WORK_DONE;
            }
            if (d_active || d_plan.continuous) {
                produced += send(out + produced,
                                 noutput_items - produced,
                                 this->nitems_written(0) + produced);
            } else {
                begin_frame(d_frame + 1);
            }
        }
        return produced;
    }

protected:
    //! What to send in the slot that begins at this item. It must last until the next call.
    virtual const std::vector<gr_complex>& next_burst(std::int64_t /*frame*/,
                                                      std::uint64_t /*item*/)
    {
        return d_plan.samples;
    }

private:
    void begin_frame(std::int64_t frame)
    {
        d_frame = frame;
        d_position = d_first;
        d_active = d_random.uniform() < d_plan.activity;
    }

    int send(gr_complex* out, int room, std::uint64_t item)
    {
        const frame_format& format = d_plan.format;
        if (!std::exchange(d_in_burst, true)) {
            this->add_item_tag(0, item, pmt::mp("tx_sob"), pmt::PMT_T);
            // An endless burst that is timed in the past would be late for ever.
            if (format.sample_rate() > 0 &&
                (!d_plan.continuous || format.start_time() != 0)) {
                const radio_time time =
                    radio_time(format.start_time())
                        .after(static_cast<double>(d_frame * format.period() + d_position),
                               format.sample_rate());
                this->add_item_tag(0, item, pmt::mp("tx_time"), to_time_tag(time));
            }
        }
        const int count =
            static_cast<int>(std::min<std::int64_t>(room, d_end - d_position));
        for (int n = 0; n < count; ++n, ++d_position) {
            const auto index = static_cast<std::size_t>(d_position - d_plan.offset);
            if (index == 0) {
                d_burst = &next_burst(d_frame, item + n);
            }
            out[n] = d_active && index < d_burst->size() ? (*d_burst)[index] : 0;
        }
        if (d_position == d_end) {
            if (!d_plan.continuous || d_frame + 1 == d_plan.frames) {
                this->add_item_tag(0, item + count - 1, pmt::mp("tx_eob"), pmt::PMT_T);
                d_in_burst = false;
            }
            begin_frame(d_frame + 1);
        }
        return count;
    }

    const burst_plan d_plan;
    const std::int64_t d_first, d_end; //!< the part of a frame that is sent
    const std::vector<gr_complex>* d_burst = &d_plan.samples;
    random_source d_random;
    std::int64_t d_frame = 0;
    std::int64_t d_position = 0; //!< in the frame
    bool d_active = false;
    scheduler d_scheduler{ *this };
    bool d_in_burst = false;
};

} // namespace gr::jadce
