// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/decoupling/working_basis.h"

namespace gr::jadce {

/*!
 * The rates of a test on the log-odds of a cell_prior, over all devices, as a function of
 * its threshold. `snr` is that of each antenna mode at unit strength, and `excess` is the
 * true noise over the one that the log-odds assume.
 *
 * The largest of many cells' evidence has no closed form, so this samples it: from devices
 * of several strengths about the threshold, with importance weights. That reaches rates of
 * 1e-12 with a few thousand fixed draws.
 */
std::function<detection_rates(double)> sampled_cell_rates(const system_model& model,
                                                          const working_basis& basis,
                                                          const vector& snr,
                                                          double excess);

} // namespace gr::jadce
