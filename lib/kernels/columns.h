// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

// Passes over the columns of planes. An array of doubles holds one value a column.
namespace gr::jadce::kernels {

//! out = a * a_factors + b * b_factors. `out` may be `a` or `b`.
void combine(const planes& a,
             const double* a_factors,
             const planes& b,
             const double* b_factors,
             planes& out);

//! The columns of planes from one of them on.
struct columns_from {
    const planes& values;
    int first;
};

//! What modulate() does with its factor, and with what `out` held.
enum class modulation { set, add, set_conjugate };

//! Puts `count` columns of `in`, each times the one column `factor` row by row, into those
//! of `out` from `first`. They may be the same columns.
void modulate(modulation how,
              const columns_from& factor,
              const columns_from& in,
              int count,
              planes& out,
              int first);

//! Likewise, with a padded column of real factors and one more factor on all.
void weigh_rows(const float* factors,
                float scale,
                const columns_from& in,
                int count,
                planes& out,
                int first);

//! The squared norm of each column.
void column_energies(const planes& a, double* energies);

//! As many as residual_column() takes: a fit with fewer than a tile of columns.
constexpr int few_terms = 3;

//! Puts `factor` times a column of `a`, less the first `count` of `terms` times their
//! `weights`, into the same column of `out`. Returns its squared norm, from the same pass.
double residual_column(const columns_from& a,
                       double factor,
                       const planes& terms,
                       int count,
                       const std::complex<double>* weights,
                       planes& out);

//! sums += weight * |a|^2, on the first rows of one column. `sums` has whole lines.
void add_powers(const columns_from& a, int count, float weight, float* sums);

//! The inner product a^H b of one column of each.
std::complex<float> dot(const columns_from& a, const columns_from& b);

//! Adds to each column of `values` after `source` that column, times its own factor.
void add_to_later(planes& values, int source, const std::complex<float>* factors);

//! Sums over a whole iterate, with a weight on each column.
struct movement {
    double energy = 0;  //!< |new|^2
    double change = 0;  //!< |new - old|^2
    double overlap = 0; //!< the real inner product of this step and the one before
};

//! Measures the step from `last` to `next`, and stores `next` in `last` and it in `step`.
movement track(const planes& next, const double* weights, planes& last, planes& step);

} // namespace gr::jadce::kernels
