// SPDX-License-Identifier: GPL-3.0-or-later
//
// GNU Radio empties every buffer at start() and at unlock(). So that no frame is lost, an
// interrupted block gathers what is left in its input buffers. Threads stop in any order,
// so a block that stops also does this for those of its readers that have stopped already.
#include "blocks/runtime/frame_block.h"
#include <boost/thread/thread.hpp>
#include <algorithm>
#include <thread>

namespace gr::jadce {
namespace {

//! Guards the state of every block that is starting, stopping or at rest.
std::mutex& restart_mutex()
{
    static std::mutex mutex;
    return mutex;
}

} // namespace

bool frame_block::start()
{
    const std::lock_guard lock(restart_mutex());
    const bool same_buffers = d_scheduler.note_start();
    const bool rewired = d_connected != d_scheduler.inputs();
    d_connected = d_scheduler.inputs();

    // A device_source carries on where it stopped. Any other may have been rewound. An
    // input that no frame has reached yet cannot tell which it is.
    const auto first =
        std::find_if(d_inputs.begin(), d_inputs.end(), [](const auto& input) {
            return input.gatherer.begun();
        });
    const bool carries_on =
        d_inputs.empty() || (first != d_inputs.end() && first->gatherer.simulated());
    if (!same_buffers && (d_state == run_state::ended || !carries_on || rewired)) {
        discard_stream("left from the run before");
    }
    for (std::size_t port = 0; port < inputs(); ++port) {
        resume_input(port, same_buffers);
    }
    if (d_scheduler.outputs() == 0) {
        d_outbox.clear();
    }

    d_readers.clear();
    for (const gr::block_sptr& reader : d_scheduler.readers()) {
        d_readers.push_back(std::dynamic_pointer_cast<frame_block>(reader));
    }
    d_state = run_state::running;
    d_just_started = true;
    d_failures = 0;
    return true;
}

void frame_block::resume_input(std::size_t port, bool same_buffers)
{
    input_port& input = d_inputs[port];
    const auto upstream = d_scheduler.writer(port);
    // Only our own blocks are sure to lose no row. Without tags, counting on is the best
    // that can be done behind any other.
    const bool is_ours = std::dynamic_pointer_cast<frame_block>(upstream) != nullptr;
    if (upstream->unique_id() != input.upstream || (!is_ours && input.gatherer.tagged())) {
        input.gatherer.break_frame("the flowgraph restarted");
    }
    input.upstream = upstream->unique_id();
    input.gatherer.forget_time();
    input.held = 0;

    // unlock() also took the item that kept the scheduler from ending a sink early.
    if (same_buffers && input.finished && d_scheduler.outputs() == 0) {
        d_scheduler.show_one_item(port);
        input.held = 1;
    }
}

bool frame_block::stop()
{
    const std::lock_guard lock(restart_mutex());
    if (d_state != run_state::running) {
        return true;
    }
    if (d_inputs.empty() && make_plan().action == plan::finish) {
        d_scheduler.mark_done(); // a source that was interrupted after its last row
    }
    if (d_scheduler.is_done()) {
        d_state = run_state::ended;
        d_behind = false;
    } else {
        d_state = run_state::interrupted;
        rescue_inputs();
    }
    for (const auto& link : d_readers) {
        if (const auto reader = link.lock();
            reader && reader->d_state == run_state::interrupted) {
            reader->rescue_inputs();
        }
    }
    return true;
}

void frame_block::rescue_inputs()
{
    for (std::size_t port = 0; port < inputs(); ++port) {
        const auto [available, closed] = d_scheduler.input(port);
        d_inputs[port].finished = closed;
        // The items stay in the buffer, so that a writer that waits for room writes no
        // more.
        d_inputs[port].held = gather(port, available, SIZE_MAX);
        while (waiting(port).size() > 2 * queue_limit(port, true)) {
            input_frame oldest = pop(port);
            oldest.fault = "restarts came faster than frames were handled";
            count_dropped(oldest);
        }
    }
    d_behind = d_inputs.size() == 1 && !waiting(0).empty();
    // The scheduler would not call a sink again until more rows came.
    while (d_scheduler.outputs() == 0 && can_advance()) {
        step();
    }
}

void frame_block::discard_stream(const std::string& reason)
{
    std::size_t lost = d_outbox.size() + frames_away();
    if (!d_inputs.empty()) {
        lost += waiting(0).size() + (d_inputs.front().gatherer.mid_frame() ? 1 : 0);
    }
    // What a block holds when its readers have had enough is no loss.
    if (lost > 0 && d_state == run_state::interrupted) {
        d_dropped += lost;
        d_frames -= d_outbox.size();
        complain(fmt::format("dropped {} frames: {}", lost, reason));
    }
    for (input_port& input : d_inputs) {
        input.gatherer.clear();
    }
    d_outbox.clear();
    d_written = 0;
    d_behind = false;
    end_stream();
}

//! Without this, each restart would add a buffer's worth to the frames that readers hold.
void frame_block::let_readers_catch_up()
{
    if (!std::exchange(d_just_started, false)) {
        return;
    }
    // Bounded, as a reader may itself be waiting, by way of other blocks, for this one.
    int patience_ms = 500;
    for (const auto& link : d_readers) {
        const auto reader = link.lock();
        while (reader && reader->d_behind && patience_ms-- > 0 &&
               !boost::this_thread::interruption_requested()) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
    }
}

} // namespace gr::jadce
