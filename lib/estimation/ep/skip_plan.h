// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/beliefs.h"
#include <optional>

namespace gr::jadce {

//! Decides, through one frame, which devices are so plainly silent that EP can leave them
//! out, and when it should look at them again.
class skip_plan
{
public:
    //! A tighter `tolerance` leaves out fewer, and 0 leaves out none.
    skip_plan(int devices, double tolerance);

    //! Call it after each iteration. Returns a shorter working set, if one is worth the
    //! move.
    std::optional<working_set> next_working_set(const device_belief& x);

    bool is_look_due() const;
    void note_look();

private:
    double d_floor; //!< of the log-odds
    int d_blind_iterations = 0;
    std::vector<float> d_best_odds; //!< of each device so far, or 0
};

} // namespace gr::jadce
