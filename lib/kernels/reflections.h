// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <vector>

// The passes of a Hermitian eigendecomposition that are not matrix products, in doubles.
namespace gr::jadce::kernels {

//! A matrix, column after column.
struct wide_columns {
    const std::complex<double>* data;
    std::ptrdiff_t step;
    int rows;
    int cols;
};

//! out += A x
void add_times(const wide_columns& a,
               const std::complex<double>* x,
               std::complex<double>* out);
//! out += A^H x
void add_adjoint_times(const wide_columns& a,
                       const std::complex<double>* x,
                       std::complex<double>* out);
//! out += A x, in one pass over the lower triangle of a Hermitian A.
void add_hermitian_times(const wide_columns& a,
                         const std::complex<double>* x,
                         std::complex<double>* out);

//! Givens rotations of columns (last - 1, last), then (last - 2, last - 1), down to
//! `first`.
struct rotation_sweep {
    int first;
    int last;
};

constexpr int strip_rows = 16;

/*!
 * Applies sweeps to a strip of a real matrix, whose columns lie one after the other.
 * \param turns the cosine and the sine of each rotation, in order
 */
void rotate_strip(const std::vector<rotation_sweep>& sweeps,
                  const double* turns,
                  double* strip);

} // namespace gr::jadce::kernels
