// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"
#include "linalg/antenna_matrix.h"

// The kernels' planes, in terms of the matrices that the rest of the library uses.
namespace gr::jadce {

using kernels::planes;

//! out = t applied to each row of `in`, read as a column. `out` is not `in`.
void transform(const antenna_matrix& t, const planes& in, planes& out);

//! `in` itself if t is the identity, otherwise its transform, held in `storage`.
const planes& transformed(const antenna_matrix& t, const planes& in, planes& storage);

//! out = a_factor * a + b_factor * b. `out` may be `a` or `b`.
void blend(double a_factor, const planes& a, double b_factor, const planes& b, planes& out);

//! The squared norm of each column.
vector energies(const planes& a);

void pack(const Eigen::Ref<const matrix>& from, planes& to);
//! Copies `count` columns to those of `to` from `at`.
void copy_columns(const planes& from, int first, int count, planes& to, int at);
void pack_rows(const rows_view& from, planes& to, double factor = 1);
matrix unpack(const planes& from);
//! As many columns as `to` has, from `first`.
void unpack(const planes& from, int first, Eigen::Ref<matrix> to);
//! Floats for a kernel's weights on the rows.
std::vector<float> padded_floats(const vector& values);

} // namespace gr::jadce
