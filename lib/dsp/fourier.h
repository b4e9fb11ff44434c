// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

// Unitary DFTs of each column, in place and from any thread. gr::fft has single precision
// only, and picks its algorithm by timing, so its rounding differs from run to run.
namespace gr::jadce {

void to_frequencies(Eigen::Ref<matrix> columns);
void to_times(Eigen::Ref<matrix> columns);

} // namespace gr::jadce
