// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "inference/exact/move_table.h"
#include "inference/exact/residual_scan.h"

namespace gr::jadce {

//! A set of active devices, and how the others stand to it.
struct searched_set {
    linear_fit fit;
    hypotheses others;
    //! For each of those: the odds of adding it, and the most that any move with it
    //! gains.
    std::vector<verdict> odds = {};
    std::vector<double> promise = {};
    bool settled = false; //!< no move raises the posterior
};

//! Whether a fit of this many members is within the bounds on time and memory.
bool is_affordable(const exact_frame& frame, std::size_t members);

/*!
 * Climbs the exact posterior from a first guess. Each round polishes the members, measures
 * the noise, and scans for nominees. It then adds, drops or swaps the device that gains
 * most, until none does. The scan is left at the last round.
 */
searched_set search_from(const exact_frame& frame,
                         hypotheses guess,
                         residual_scan& scan,
                         const checkpoint& check);

} // namespace gr::jadce
