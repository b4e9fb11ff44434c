// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/columns.h"
#include <volk/volk_alloc.hh>

// DFTs in single precision, from any thread. gr::fft would choose its algorithm by timing,
// which takes a tenth of a second for each size and changes the rounding from run to run.

namespace gr::jadce {

enum class dft_direction { to_frequencies, to_times };

using aligned_samples = volk::vector<std::complex<float>>;

//! Not scaled. Both have `size` samples or more, and `in` is left as it is.
void float_dft(dft_direction direction,
               int size,
               const aligned_samples& in,
               aligned_samples& out);

/*!
 * Writes the unitary DFTs of `count` columns of `in` to those of `out` from `first`. They
 * may be the same columns. If the rows differ in number, the input is padded with zeros or
 * the output is cut short.
 */
void transform_columns(dft_direction direction,
                       const kernels::columns_from& in,
                       int count,
                       kernels::planes& out,
                       int first);

} // namespace gr::jadce
