// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

namespace gr::jadce::kernels {

constexpr int code_memory = 6;
//! 133 and 171 in octal, reversed so that the newest bit is the lowest.
constexpr std::array<unsigned, 2> code_generators{ 109, 79 };

//! Codewords side by side, each a row, with a column for each step of the trellis. The real
//! plane is a step's first coded bit. A soft bit is P(0) - P(1).
struct trellis_batch {
    planes heard;     //!< the channel's soft bits, all under 1 in size
    planes extrinsic; //!< what the code and the other bits say of each
    planes message; //!< in the real plane, the posterior soft bit that entered the encoder
    //! The log-likelihood ratio of a codeword, against independent bits.
    std::array<float, line_floats> log_ratio{};
    planes scratch;
};

//! The BCJR algorithm for the terminated code of rate 1/2, on up to a line of rows.
void decode_trellis(trellis_batch& batch);

} // namespace gr::jadce::kernels
