// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

// One Hermitian matrix for each row, with the rows across the lanes. Each column of the
// planes holds one entry of the lower triangle.
namespace gr::jadce::kernels {

//! The column of entry (i, j), for j <= i.
constexpr int triangle(int i, int j = 0) { return i * (i + 1) / 2 + j; }

/*!
 * Replaces each A by D (I + D A D)^-1 D, that is, (A + D^-2)^-1 with zeros allowed in D.
 *
 * \param scales the diagonal of each row's D, in the real planes
 * \param log_det a padded column for log det(I + D A D)
 */
void invert_shifted(planes& matrices, const planes& scales, float* log_det);

//! out = A v for each row, with the rows of `vectors` read as columns.
void apply_each(const planes& matrices, const planes& vectors, planes& out);

//! A = a A + b v v^H for each row. `a` and `b` are padded columns.
void add_outer(planes& matrices, const float* a, const planes& vectors, const float* b);

} // namespace gr::jadce::kernels
