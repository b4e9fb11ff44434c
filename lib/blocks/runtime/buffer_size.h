// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::jadce {

//! The sample vectors for an output buffer at a radio's rate. GNU Radio's 64 kB hold so few
//! of an array that threads spend their time waking each other.
constexpr long radio_buffer_items(int antennas)
{
    constexpr long bytes = 1L << 20U;
    return bytes / (antennas * long{ sizeof(gr_complex) });
}

} // namespace gr::jadce
