// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/team.h"
#include "estimation/posterior/estimator.h"

namespace gr::jadce {

/*!
 * Methods "auto" and "ep": takes each frame along the routes that the policy chooses.
 *
 * \param model       has white noise
 * \param pilot_gains by which its pilots have been whitened, or none
 * \param threads     outlive the estimator
 */
std::unique_ptr<estimator> make_router(const system_model& model,
                                       const vector& pilot_gains,
                                       const solver_options& options,
                                       team& threads);

} // namespace gr::jadce
