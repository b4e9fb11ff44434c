// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/columns.h"

namespace gr::jadce::kernels {

/*!
 * Writes `count` columns of `in`, each row times exp(2 pi j turns[row] value), to those of
 * `out` from `first`. They may be the same columns. `turns` is padded like a plane.
 */
void apply_ramp(const double* turns,
                double value,
                const columns_from& in,
                int count,
                planes& out,
                int first);

//! The same for turns that rise evenly, which takes a sine only for each vector of rows.
void apply_even_ramp(const double* turns,
                     double value,
                     const columns_from& in,
                     int count,
                     planes& out,
                     int first);

} // namespace gr::jadce::kernels
