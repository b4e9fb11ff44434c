// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/frame_block.h"
#include <gnuradio/io_signature.h>
#include <algorithm>

namespace gr::jadce {
namespace {

// A graph that waits for output would hang behind a block that fails on every frame. This
// is under queue_limit(), so that a monitor's other input has not yet stalled the source.
constexpr int most_failures_in_a_row = 32;

} // namespace

gr::io_signature::sptr frame_block::signature(const std::vector<port_layout>& ports,
                                              int needed)
{
    if (ports.empty()) {
        return gr::io_signature::make(0, 0, 0);
    }
    std::vector<int> sizes(ports.size());
    std::transform(ports.begin(), ports.end(), sizes.begin(), [](const auto& port) {
        return port.item_size();
    });
    return gr::io_signature::makev(needed, static_cast<int>(ports.size()), sizes);
}

frame_block::frame_block(block_settings first,
                         const std::vector<port_layout>& inputs,
                         std::vector<port_layout> outputs,
                         const std::string& marker)
    : tunable_block(std::move(first)), d_outputs(std::move(outputs))
{
    for (const port_layout& layout : inputs) {
        d_inputs.push_back({ frame_gatherer(
            layout, marker, [this](const std::string& text) { complain(text); }) });
    }
    set_tag_propagation_policy(TPP_DONT);
    // A sink is not called until its input times its rate comes to one item.
    if (inputs.size() == 1 && !d_outputs.empty()) {
        set_relative_rate(d_outputs.front().items, inputs.front().items);
    }
    // With room for whole frames, threads wake once a frame. Nothing else depends on it.
    for (std::size_t port = 0; port < d_outputs.size(); ++port) {
        const long items = d_outputs[port].items;
        const long most = (16L << 20U) / d_outputs.front().item_size();
        set_min_output_buffer(static_cast<int>(port), std::min(4 * items, most));
    }
}

std::deque<input_frame>& frame_block::waiting(std::size_t port)
{
    return d_inputs[port].gatherer.waiting();
}

input_frame frame_block::pop(std::size_t port)
{
    input_frame frame = std::move(waiting(port).front());
    waiting(port).pop_front();
    if (waiting(port).empty()) {
        d_behind = false;
    }
    return frame;
}

bool frame_block::can_advance()
{
    for (std::size_t port = 0; port < inputs(); ++port) {
        if (waiting(port).empty()) {
            return false;
        }
    }
    return true;
}

/*
 * The true rows bypass the estimator, so a block with several inputs must let each run far
 * ahead of the others, or that fork deadlocks.
 */
std::size_t frame_block::queue_limit(std::size_t port, bool generous) const
{
    if (!generous && d_inputs.size() == 1) {
        return 1;
    }
    const port_layout& layout = d_inputs[port].gatherer.layout();
    const std::size_t bytes = sizeof(rows::Scalar) * layout.items * layout.width + 1024;
    return std::max<std::size_t>(64, (std::size_t{ 64 } << 20U) / bytes);
}

frame_block::plan frame_block::make_plan()
{
    if (d_failures >= most_failures_in_a_row) {
        return { plan::finish };
    }
    if (!d_outbox.empty() || can_advance()) {
        return { plan::work };
    }
    plan next{ d_inputs.empty() ? plan::finish : plan::await_frame };
    for (std::size_t port = 0; port < inputs(); ++port) {
        const auto [available, closed] = d_scheduler.input(port);
        if (available > d_inputs[port].held) {
            if (waiting(port).size() < queue_limit(port, false)) {
                return { plan::work };
            }
        } else if (!closed) {
            next = next.action == plan::finish ? next : plan{ plan::await_input, port };
        } else if (waiting(port).empty() && frames_away() == 0) {
            next = { plan::finish, port };
        }
    }
    return next;
}

void frame_block::forecast(int /*noutput_items*/, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), 0);
    if (const plan next = make_plan(); next.action == plan::await_input) {
        required[next.port] = d_inputs[next.port].held + 1;
    }
}

int frame_block::general_work(int noutput_items,
                              gr_vector_int& ninput_items,
                              gr_vector_const_void_star& /*input_items*/,
                              gr_vector_void_star& output_items)
{
    let_readers_catch_up();
    const plan next = make_plan();
    if (next.action == plan::finish) {
        d_dropped += frames_away();
        if (!d_inputs.empty()) {
            d_inputs[next.port].gatherer.break_frame("the stream ended");
            d_inputs[next.port].gatherer.miss_marker();
            while (!waiting(next.port).empty()) {
                count_dropped(pop(next.port));
            }
        }
        return WORK_DONE;
    }
    if (next.action == plan::await_frame) {
        await_frame();
    }

    for (std::size_t port = 0; port < inputs(); ++port) {
        const int gathered = gather(port, ninput_items[port], queue_limit(port, false));
        // The scheduler ends a sink as soon as any one input is finished and empty.
        d_inputs[port].held =
            d_outputs.empty() || d_inputs.size() > 1 ? std::min(gathered, 1) : 0;
        consume(static_cast<int>(port), gathered - d_inputs[port].held);
    }
    if (d_outbox.empty() && can_advance()) {
        step();
    }
    return write_output(noutput_items, output_items);
}

//! Returns how many of the items in the buffer have now been gathered.
int frame_block::gather(std::size_t port, int available, std::size_t limit)
{
    input_port& input = d_inputs[port];
    if (available <= input.held || waiting(port).size() >= limit) {
        return input.held;
    }
    const auto* const items = static_cast<const char*>(d_scheduler.items(port));
    const std::uint64_t first = nitems_read(port) + input.held;
    std::vector<gr::tag_t> tags;
    get_tags_in_range(tags, port, first, first + (available - input.held));
    const std::ptrdiff_t item_size = input.gatherer.layout().item_size();
    return input.held + input.gatherer.take(items + input.held * item_size,
                                            available - input.held,
                                            first,
                                            std::move(tags),
                                            limit);
}

void frame_block::step()
{
    // An exception that left general_work() would hang the flowgraph.
    try {
        advance();
    } catch (const std::exception& error) {
        ++d_dropped;
        complain(std::string("dropped a frame: ") + error.what());
    }
}

void frame_block::send(output_frame frame)
{
    ++d_frames;
    d_failures = 0;
    if (d_scheduler.outputs() > 0) {
        d_outbox.push_back(std::move(frame));
    }
}

int frame_block::write_output(int space, gr_vector_void_star& output_items)
{
    if (d_outbox.empty()) {
        return 0;
    }
    output_frame& frame = d_outbox.front();
    if (d_written == 0) {
        static const pmt::pmt_t info_key = pmt::intern(frame_info_key);
        frame.identity.describe(frame.info).set_count("born", frame.identity.born);
        if (frame.identity.is_slot) {
            frame.info.set_count("slot", frame.identity.number);
        }
        if (frame.identity.serial) {
            frame.info.set_count("serial", *frame.identity.serial);
        }
        for (unsigned port = 0; port < output_items.size(); ++port) {
            const std::uint64_t offset = nitems_written(port);
            add_item_tag(port, offset, info_key, frame.info.value(), alias_pmt());
            for (const gr::tag_t& tag : frame.identity.tags) {
                add_item_tag(port, offset, tag.key, tag.value, tag.srcid);
            }
        }
    }
    const int count = std::min(space, d_outputs.front().items - d_written);
    for (std::size_t port = 0; port < output_items.size(); ++port) {
        d_outputs[port].write(frame.data[port], d_written, count, output_items[port]);
    }
    d_written += count;
    if (d_written == d_outputs.front().items) {
        d_outbox.pop_front();
        d_written = 0;
    }
    return count;
}

void frame_block::count_dropped(const input_frame& frame)
{
    ++d_dropped;
    complain(fmt::format("dropped frame {}: {}", frame.identity.number, frame.fault));
}

void frame_block::count_failure()
{
    if (++d_failures == most_failures_in_a_row) {
        d_logger->error("ended the stream, as {} frames in a row failed", d_failures);
    }
    d_scheduler.waker()(); // A source that gave nothing would be put to sleep.
}

void frame_block::complain(const std::string& text)
{
    constexpr std::uint64_t in_full = 100;
    if (++d_complaints <= in_full) {
        d_logger->warn("{}", text);
    } else if (d_complaints % in_full == 0) {
        d_logger->warn("{} (and {} warnings before it)", text, in_full - 1);
    }
}

} // namespace gr::jadce
