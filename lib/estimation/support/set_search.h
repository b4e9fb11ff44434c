// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/estimator.h"
#include "estimation/support/move_table.h"

namespace gr::jadce {

//! In nats. It is above the rounding of a fit, so that rounding picks no set over an equal
//! one, and no moves go round in a circle.
constexpr double least_gain = 0.01;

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

//! The two steps of the search that depend on what the devices send.
class search_guide
{
public:
    virtual ~search_guide() = default;

    //! Polishes the members and measures the noise, which was `noise` before.
    virtual linear_fit refit(hypotheses members, double noise) = 0;
    //! Scans what the fit leaves, for hypotheses that may belong in it.
    virtual hypotheses nominees(const linear_fit& fit) = 0;
};

//! Whether a fit of this many members is within the bounds on time and memory.
bool is_affordable(const search_frame& frame, std::size_t members);

/*!
 * Climbs the exact posterior from a first guess. Each round polishes the members, measures
 * the noise, and scans for nominees. It then adds, drops or swaps the device that gains
 * most, until none does. The guide has last scanned the fit that is returned.
 */
searched_set search_from(const search_frame& frame, hypotheses guess, search_guide& guide);

} // namespace gr::jadce
