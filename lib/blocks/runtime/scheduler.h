// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <functional>

namespace gr::jadce {

//! What a running block needs to know of GNU Radio's scheduler, and its public interface
//! does not tell. Nothing else in the module touches the scheduler's internals.
class scheduler
{
public:
    explicit scheduler(const gr::block& block) : d_block(block) {}

    //! Call it once in each start(). True after unlock(), and false in a new run. Both have
    //! emptied every buffer.
    bool note_start();

    std::size_t inputs() const;
    std::size_t outputs() const;

    struct input_state {
        int available;
        bool closed; //!< no more items will come
    };
    input_state input(std::size_t port) const;
    const void* items(std::size_t port) const;
    //! Makes an empty input show one item, of no meaning.
    void show_one_item(std::size_t port);

    gr::block_sptr writer(std::size_t port) const;
    //! The blocks behind all outputs.
    std::vector<gr::block_sptr> readers() const;

    //! The items on an output that its slowest reader has yet to take.
    int unread(std::size_t port) const;

    bool is_done() const;
    void mark_done();

    //! Wakes the block's thread if that waits for input. Any thread may call it.
    std::function<void()> waker() const;

private:
    const gr::block& d_block;
    std::weak_ptr<gr::block_detail> d_last_detail;
};

} // namespace gr::jadce
