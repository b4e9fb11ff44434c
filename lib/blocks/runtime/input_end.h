// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::jadce {

//! Whether the block's first input will get no more items than those in its buffer.
inline bool is_input_closed(const gr::block& block)
{
    const auto input = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done();
}

} // namespace gr::jadce
