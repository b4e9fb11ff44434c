// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/bursts/burst_map.h"
#include <gnuradio/jadce/aloha_solver.h>

// What the transmitter and the receiver of unslotted bursts share. Times are in samples,
// and frequencies in cycles a sample.
namespace gr::jadce::aloha {

constexpr int fft_size = 128;
constexpr int prefix = 9;
constexpr int symbol_samples = fft_size + prefix;
constexpr int subcarriers = 72;
constexpr int pilot_symbols = 4;
//! The device and the counter, before the payload.
constexpr int header_bytes = 4;
constexpr int counters = 1 << 16;

burst_map map_of(const aloha_format& link);

int pilot_of(const aloha_format& link, int device, int counter);

//! Reads the header and the payload. Returns false if no burst with this pilot holds them.
bool read_message(const aloha_format& link,
                  int pilot,
                  const bytes& message,
                  aloha_packet& packet);

//! The highest frequency of a burst with such a CFO.
constexpr double band_edge(double max_offset)
{
    return (subcarriers + 1) / 2.0 / fft_size + max_offset;
}

//! Throws unless samples at this rate can hold such bursts. 0 stands for the link's own.
void check_radio_rate(const aloha_format& link, double radio_rate, double max_offset);

} // namespace gr::jadce::aloha
