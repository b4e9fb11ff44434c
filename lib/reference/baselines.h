// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/estimator.h"

namespace gr::jadce {

//! The estimator that options.method names, or null if it names no baseline.
std::unique_ptr<estimator> make_baseline(const system_model& model,
                                         const solver_options& options);

//! Scalar GAMP on each antenna alone: method "gamp".
std::unique_ptr<estimator> make_gamp(const system_model& model,
                                     const solver_options& options);

//! Orthogonal matching pursuit, joint across the antennas: method "omp".
std::unique_ptr<estimator> make_omp(const system_model& model);

//! The pseudo-inverse of the pilots: method "least_squares".
std::unique_ptr<estimator> make_least_squares(const system_model& model);

} // namespace gr::jadce
