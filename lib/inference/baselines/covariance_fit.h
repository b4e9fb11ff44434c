// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "inference/ep/beliefs.h"
#include "inference/estimator.h"

// Activity from the covariance of the frame across the antennas, which has L^2 entries and
// so can tell apart more active devices than there are samples. After S. Haghighatshoar,
// P. Jung and G. Caire, "Improved Scaling Law for Activity Detection in Massive MIMO
// Systems".
namespace gr::jadce {

//! Maximum likelihood on the powers, then the linear estimate. Sets iterations and status.
void fit_covariance_alone(const system_model& model,
                          const working_basis& basis,
                          const belief& y,
                          const solver_options& options,
                          const checkpoint& check,
                          device_belief& x,
                          estimate_result& result);

} // namespace gr::jadce
