// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "inference/ep/beliefs.h"
#include "inference/estimator.h"

// Activity from the covariance of the frame across the antennas, which has L^2 entries and
// so can tell apart more active devices than there are samples. After S. Haghighatshoar,
// P. Jung and G. Caire, "Improved Scaling Law for Activity Detection in Massive MIMO
// Systems".
namespace gr::jadce {

//! Whether EP's answer shows a load that the covariance handles better, at a bearable cost.
bool is_overloaded(const system_model& model,
                   const working_basis& basis,
                   const device_belief& x,
                   bool converged);

//! Replaces `x` with the covariance method's answer, if that explains `y` better or `x` is
//! astray.
void relieve_overload(const system_model& model,
                      const working_basis& basis,
                      const belief& y,
                      const checkpoint& check,
                      bool astray,
                      device_belief& x);

//! Maximum likelihood on the powers, then the linear estimate. Sets iterations and status.
void fit_covariance_alone(const system_model& model,
                          const working_basis& basis,
                          const belief& y,
                          const solver_options& options,
                          const checkpoint& check,
                          device_belief& x,
                          estimate_result& result);

} // namespace gr::jadce
