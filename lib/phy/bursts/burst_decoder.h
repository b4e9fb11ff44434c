// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/trellis.h"
#include "phy/bursts/burst.h"
#include "phy/bursts/packet_code.h"

namespace gr::jadce {

//! What goes back from the decoder to be cancelled.
enum class cancellation { none, packets, soft_symbols };

//! Decodes bursts from their LLRs, by the BCJR algorithm and the CRC.
class burst_decoder
{
public:
    static constexpr int batch_size = kernels::line_floats;

    explicit burst_decoder(int payload_bytes) : d_code(payload_bytes) {}

    //! Takes up to a batch of them.
    void run(burst* const* all, int count);
    //! If the burst in this place of the batch passes its CRC, sets its payload and
    //! symbols.
    bool read_packet(int place, burst& one);
    //! Sets its soft symbols, for cancellation.
    void soften(int place, burst& one);

private:
    packet_code d_code;
    kernels::trellis_batch d_batch;
    bytes d_message;
    Eigen::ArrayXXf d_heard, d_extrinsic, d_posterior,
        d_divergence; //!< a column for each bit of a symbol
};

} // namespace gr::jadce
