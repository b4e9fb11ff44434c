// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

namespace gr::jadce::kernels {

//! A matrix of doubles in any order, so that an adjoint needs no copy.
struct wide_factor {
    const std::complex<double>* data;
    std::ptrdiff_t row_step;
    std::ptrdiff_t col_step;
    bool conjugated;
};

//! out += scale * A B, with A of rows x depth, B of depth x cols and `out` column-major.
struct wide_job {
    int rows;
    int cols;
    int depth;
    double scale;
    wide_factor a;
    wide_factor b;
    std::complex<double>* out;
    std::ptrdiff_t out_step;
};

//! Eigen's own product is held to SSE2, as one binary must run on any x86-64.
void add_wide_product(const wide_job& job);

} // namespace gr::jadce::kernels
