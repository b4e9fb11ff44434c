// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/move_table.h"

namespace gr::jadce {

//! In nats. It is above the rounding of a fit, so that rounding picks no set over an equal
//! one, and no moves go round in a circle.
constexpr double least_gain = 0.01;

//! The two steps of the search that depend on the receiver.
class search_guide
{
public:
    virtual ~search_guide() = default;
    //! Refits the members, refines them and measures the noise.
    virtual void settle() = 0;
    //! Scans the residual, for atoms that may belong in the fit.
    virtual void nominate(atoms& found) = 0;
};

/*!
 * Climbs the exact posterior of the active set. Each round settles the members, and scans
 * for nominees. It then adds, drops or swaps the one that gains most, until none does.
 */
class support_search
{
public:
    //! The fit outlives this.
    explicit support_search(active_set& fit) : table(fit), d_fit(fit) {}

    //! Starts from the fit's members, and leaves it at the likeliest set. That is what the
    //! guide has last scanned. It stops early if the fit has no work left.
    void run(search_guide& guide);

    atoms others; //!< the last nominees
    //! For each of those: the odds of adding it, and the most that any move with it gains.
    std::vector<verdict> odds;
    std::vector<double> promise;
    bool settled = false; //!< no move raises the posterior
    move_table table;     //!< free for other use between runs

private:
    struct set_move;
    set_move best_move(std::vector<verdict>& all, std::vector<double>& best_gains);
    void climb(set_move next);

    active_set& d_fit;
    atoms d_before;
    std::vector<verdict> d_later_odds;
    std::vector<double> d_later_promise;
};

} // namespace gr::jadce
