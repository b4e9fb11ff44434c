// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/team.h"
#include "estimation/posterior/estimator.h"

// The threads outlive an estimator.
namespace gr::jadce {

//! EP with shared covariances: methods "auto" and "ep".
std::unique_ptr<estimator>
make_shared_ep(const system_model& model, const solver_options& options, team& threads);

//! Algorithm 1, with a covariance for each row: method "paper".
std::unique_ptr<estimator>
make_paper_ep(const system_model& model, const solver_options& options, team& threads);

//! Covariance-based maximum likelihood alone: method "covariance_ml".
std::unique_ptr<estimator> make_covariance_ml(const system_model& model,
                                              const solver_options& options);

} // namespace gr::jadce
