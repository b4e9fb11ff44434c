// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/frame_gatherer.h"
#include "blocks/runtime/scheduler.h"
#include "blocks/runtime/tunable_block.h"
#include <atomic>
#include <chrono>

namespace gr::jadce {

/*!
 * \brief The scheduler's side of a block that works on whole frames.
 *
 * It gathers and writes frames in pieces of any size, so that no size of buffer can stall
 * it. frame_block.cc moves the rows; frame_block_restart.cc carries them over a stop.
 */
class frame_block : public tunable_block
{
public:
    std::uint64_t frames() const override { return d_frames; }
    std::uint64_t dropped() const override { return d_dropped; }

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

    //! The signature of these ports, of which the first `needed` must be connected.
    static gr::io_signature::sptr signature(const std::vector<port_layout>& ports,
                                            int needed);

protected:
    /*!
     * How long work may wait at a time. It must not wait at a Boost interruption point:
     * that exception leaves GNU Radio 3.10.5's buffers marked as in use, and unlock() then
     * hangs.
     */
    static constexpr std::chrono::milliseconds longest_wait{ 5 };

    //! The outputs must have the same number of items in a frame.
    frame_block(block_settings first,
                const std::vector<port_layout>& inputs,
                std::vector<port_layout> outputs,
                const std::string& marker = "");

    //! Whether advance() has something to do. The default: a frame waits on every input.
    virtual bool can_advance();
    //! Takes one step from waiting frames towards send().
    virtual void advance() = 0;

    // For a block that hands frames to other threads.
    virtual std::size_t frames_away() { return 0; }
    //! Waits until can_advance(), but for no longer than longest_wait.
    virtual void await_frame() {}

    //! Forgets the stream so far. What follows is a new one.
    virtual void end_stream() {}

    std::size_t inputs() const { return d_connected; }
    std::deque<input_frame>& waiting(std::size_t port);
    input_frame pop(std::size_t port);
    void send(output_frame frame);
    void count_dropped(const input_frame& frame);
    //! Call it when the model's own code threw on a frame. If that goes on, the block ends.
    void count_failure();
    //! Logs a warning, though only now and then once there have been many.
    void complain(const std::string& text);

private:
    struct input_port {
        frame_gatherer gatherer;
        int held = 0;          //!< items that were gathered, but are left in the buffer
        bool finished = false; //!< the block that feeds it had ended by the last stop
        long upstream = -1;    //!< the id of the block that feeds it
    };

    //! What the scheduler should do with the block now.
    struct plan {
        enum { work, await_input, await_frame, finish } action = work;
        std::size_t port = 0; //!< the input to wait for, or the one that has ended
    };

    plan make_plan();
    std::size_t queue_limit(std::size_t port, bool generous) const;
    int gather(std::size_t port, int available, std::size_t limit);
    void step();
    int write_output(int space, gr_vector_void_star& output_items);

    void resume_input(std::size_t port, bool same_buffers);
    void rescue_inputs();
    void discard_stream(const std::string& reason);
    void let_readers_catch_up();

    std::vector<input_port> d_inputs;
    std::size_t d_connected = 0;
    std::vector<port_layout> d_outputs;
    std::deque<output_frame> d_outbox;
    int d_written = 0; //!< items of the first frame in the outbox

    enum class run_state { running, interrupted, ended };
    run_state d_state = run_state::ended;
    scheduler d_scheduler{ *this };
    std::vector<std::weak_ptr<frame_block>> d_readers;
    bool d_just_started = false;
    std::atomic<bool> d_behind{ false }; //!< rescued frames are still waiting

    std::atomic<std::uint64_t> d_frames{ 0 };
    std::atomic<std::uint64_t> d_dropped{ 0 };
    std::uint64_t d_complaints = 0;
    int d_failures = 0; //!< since the last frame that was sent
};

} // namespace gr::jadce
