// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "inference/ep/beliefs.h"

namespace gr::jadce {

/*!
 * Shares out what was heard of devices with one and the same pilot.
 *
 * EP gets their sum right, but is sure of whatever split it lands on. For a
 * Bernoulli-Gaussian prior, this weighs every subset of a small group as the sum's source.
 */
void share_among_twins(const system_model& model,
                       const working_basis& basis,
                       const belief& r,
                       device_belief& x);

} // namespace gr::jadce
