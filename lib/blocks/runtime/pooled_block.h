// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/frame_block.h"
#include "blocks/runtime/job_pool.h"

namespace gr::jadce {

//! A frame_block with one input, whose frames are solved in a pool. The threads run only
//! from start() to stop().
class pooled_block : public frame_block
{
public:
    bool start() override
    {
        frame_block::start();
        // A finished frame must wake the block's thread, which may be waiting for input.
        d_pool.run(scheduler(*this).waker());
        return true;
    }

    bool stop() override
    {
        d_pool.pause();
        return frame_block::stop();
    }

protected:
    pooled_block(block_settings first,
                 const port_layout& input,
                 std::vector<port_layout> outputs,
                 const std::string& marker,
                 int workers)
        : frame_block(std::move(first), { input }, std::move(outputs), marker),
          d_pool(workers)
    {
    }

    job_pool& pool() { return d_pool; }
    virtual bool can_submit() { return !waiting(0).empty() && d_pool.has_room(); }

private:
    bool can_advance() override { return can_submit() || d_pool.ready(); }
    std::size_t frames_away() override { return d_pool.size(); }
    void await_frame() override { d_pool.await_ready(longest_wait); }
    void end_stream() override { d_pool.clear(); }

    job_pool d_pool;
};

} // namespace gr::jadce
