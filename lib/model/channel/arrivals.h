// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel/grid_columns.h"
#include <gnuradio/jadce/simulate.h>

namespace gr::jadce {

//! Draws the delay and CFO of each active device, and paths that sum to its row.
void draw_arrivals(const system_model& model, random_source& random, frame& drawn);

//! Throws unless the arrays are those of one frame of this model.
void check_arrivals(const system_model& model, const frame& drawn);

//! Calls `take` with each active device's part of H X, in the order of the devices.
void for_each_part(const system_model& model,
                   const frame& drawn,
                   const std::function<void(const matrix&)>& take);

} // namespace gr::jadce
