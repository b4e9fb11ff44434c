// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prach/path_frame.h"
#include "phy/prach/sidelobes.h"
#include <gnuradio/jadce/prach_solver.h>

namespace gr::jadce::prach {

//! Sorts the paths of the frame's fit into preambles, and adds those to the result's lists.
//! Only a path with a score above `threshold` can be a preamble's first.
void list_preambles(const prach_config& config,
                    const sidelobe_mask& mask,
                    const path_frame& frame,

                    double threshold,
                    prach_result& result);

} // namespace gr::jadce::prach
