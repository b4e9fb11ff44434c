// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/estimator.h"
#include <gnuradio/jadce/ep_solver.h>

namespace gr::jadce {

//! What is wrong with the model, as far as one frame shows, and the setting that mends it.
//! Empty if it shows nothing. The text holds no figure of the frame, so equal causes
//! compare equal.
std::string advice_for(const system_model& model,
                       const estimate_result& result,
                       const frame_evidence& evidence);

} // namespace gr::jadce
