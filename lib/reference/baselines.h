// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/team.h"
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

//! Algorithm 1, with a covariance for each row: method "paper". The threads outlive it.
std::unique_ptr<estimator>
make_paper_ep(const system_model& model, const solver_options& options, team& threads);

//! Covariance-based maximum likelihood alone: method "covariance_ml".
std::unique_ptr<estimator> make_covariance_ml(const system_model& model,
                                              const solver_options& options);

} // namespace gr::jadce
