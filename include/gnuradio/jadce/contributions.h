// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/simulate.h>

namespace gr::jadce {

//! Each active device's part of the frame, L x M, in the order of the devices.
JADCE_API std::vector<rows> contributions(const system_model& model,
                                          const estimate_result& result);
//! The same for a simulated frame: the truth that an estimate can be held against.
JADCE_API std::vector<rows> contributions(const system_model& model, const frame& frame);

} // namespace gr::jadce
