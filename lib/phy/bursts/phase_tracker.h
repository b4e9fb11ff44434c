// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/bursts/burst.h"

namespace gr::jadce {

//! Follows an oscillator's phase noise over a burst, by a Kalman smoother on a random walk.
//! The walk's rate is the likeliest of a few, and 0 unless the burst speaks against that.
class phase_tracker
{
public:
    //! The map outlives this.
    explicit phase_tracker(const burst_map& map) : d_map(map) {}

    //! Sets the wander of a burst that is cancelled from the grid, and cancels it anew.
    //! Returns whether it has any.
    bool track(burst& one, planes& grid, const Eigen::ArrayXf& weights);

private:
    double filter(double rate);

    const burst_map& d_map;
    planes d_matched;
    // Of each OFDM symbol.
    Eigen::ArrayXd d_phases, d_precisions; //!< as measured
    Eigen::ArrayXd d_means, d_variances;   //!< as filtered
};

} // namespace gr::jadce
