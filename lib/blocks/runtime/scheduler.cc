// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/scheduler.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

// GNU Radio promises nothing of its internals. The tests of restarts and of the ends of
// streams have passed on 3.10.5 and 3.10.12.
#if JADCE_GNURADIO_VERSION / 100 != 310
#error "gr-jadce knows only the scheduler of GNU Radio 3.10: port this file"
#elif JADCE_GNURADIO_VERSION > 31012
#pragma message("gr-jadce has not met this GNU Radio's scheduler: run ./run test")
#endif

namespace gr::jadce {

bool scheduler::note_start()
{
    // unlock() keeps a block's detail, and start() makes a new one.
    const bool unlocked = d_last_detail.lock() == d_block.detail();
    d_last_detail = d_block.detail();
    return unlocked;
}

std::size_t scheduler::inputs() const { return d_block.detail()->ninputs(); }
std::size_t scheduler::outputs() const { return d_block.detail()->noutputs(); }

scheduler::input_state scheduler::input(std::size_t port) const
{
    const auto reader = d_block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return { reader->items_available(), reader->done() };
}

const void* scheduler::items(std::size_t port) const
{
    return d_block.detail()->input(port)->read_pointer();
}

void scheduler::show_one_item(std::size_t port)
{
    const auto reader = d_block.detail()->input(port);
    reader->update_read_pointer(static_cast<int>(reader->buffer()->bufsize()) - 1);
}

gr::block_sptr scheduler::writer(std::size_t port) const
{
    return d_block.detail()->input(port)->buffer()->link();
}

std::vector<gr::block_sptr> scheduler::readers() const
{
    std::vector<gr::block_sptr> all;
    for (std::size_t port = 0; port < outputs(); ++port) {
        const auto buffer = d_block.detail()->output(port);
        for (std::size_t i = 0; i < buffer->nreaders(); ++i) {
            all.push_back(buffer->reader(i)->link());
        }
    }
    return all;
}

int scheduler::unread(std::size_t port) const
{
    const auto buffer = d_block.detail()->output(port);
    const gr::thread::scoped_lock lock(*buffer->mutex());
    return static_cast<int>(buffer->bufsize()) - 1 - buffer->space_available();
}

bool scheduler::is_done() const { return d_block.detail()->done(); }
void scheduler::mark_done() { d_block.detail()->set_done(true); }

std::function<void()> scheduler::waker() const
{
    return [detail = d_block.detail()] { detail->d_tpb.notify_msg(); };
}

} // namespace gr::jadce
