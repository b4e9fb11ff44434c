// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prach/search/arrivals.h"
#include "phy/prach/search/path_frame.h"
#include "phy/prach/search/sidelobes.h"

namespace gr::jadce::prach {

//! Sorts the paths of the frame's fit into bursts. Only a path with a score above
//! `threshold` can be a burst's first.
void sort_paths(const zone_map& zones,
                const sidelobe_mask& mask,
                const path_frame& frame,
                double threshold,
                arrivals& found);

//! Adds the wanted ones to the result's lists. Bursts of one preamble count as one.
void list_preambles(const prach_config& config,
                    const zone_map& zones,
                    std::vector<arrival>& bursts,
                    prach_result& result);

} // namespace gr::jadce::prach
