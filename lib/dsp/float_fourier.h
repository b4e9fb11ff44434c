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

/*!
 * Adds the powers of the first `count` lags of a correlation to `sums`, which has whole
 * lines. The lags are the inverse DFT of `size` points, not scaled, of a column of `in`
 * times the conjugate of one of `pilot`, if that is not null.
 */
void add_delay_profile(const kernels::columns_from& in,
                       const kernels::columns_from* pilot,
                       int size,
                       int count,
                       float weight,
                       float* sums);

} // namespace gr::jadce
