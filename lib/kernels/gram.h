// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

namespace gr::jadce::kernels {

/*!
 * Adds A A^H to the lower triangle of `sum`, in double precision. Both are column-major.
 *
 * Decomposing large pilots spends most of its time here if left to SSE2.
 */
void add_gram(const std::complex<double>* a, int rows, int cols, std::complex<double>* sum);

} // namespace gr::jadce::kernels
