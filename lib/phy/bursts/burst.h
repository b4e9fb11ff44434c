// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/resource_grid.h"
#include "phy/bursts/burst_map.h"

namespace gr::jadce {

//! A burst that was heard, and what the estimator, the detector and the decoder know of it.
//! Its time is in OFDM symbols, and its powers are of one element at one antenna.
struct burst {
    //! With no channel yet, and only its pilot known.
    void start(const burst_map& map, int sender, int antennas);
    //! Sets the soft symbols to 0.
    void forget_symbols(const burst_map& map);
    //! Brings `rotation` and `coherence` up to date with the CFO, its error and the wander.
    void rotate(const burst_map& map);
    //! As it is subtracted from a grid, with a weight on each OFDM symbol.
    kernels::burst_view
    view(const burst_map& map, const planes& elements, const Eigen::ArrayXf& weights);
    //! Adds it to a grid, or with a sign of -1 cancels it.
    void add_to(const burst_map& map, planes& grid, float sign);
    //! Cancels `symbols` from the grid, in place of those before.
    void cancel_symbols(const burst_map& map, planes& grid, planes& scratch);

    int device = 0;
    planes chips;

    // From the estimator.
    double delay = 0;
    double cfo = 0;           //!< in radians an OFDM symbol
    Eigen::ArrayXf wander;    //!< the phase noise in each, in radians
    Eigen::ArrayXcf rotation; //!< by both
    //! A weight on each, which falls where the phase is too unsure for a linear fit.
    Eigen::ArrayXf coherence;
    planes channel; //!< see kernels::burst_view
    double power = 0;
    double prior_power = 0;
    double error = 0;       //!< the channel's variance at time 0
    double slope_error = 0; //!< what each squared unit of time adds
    double cfo_error = 0;   //!< the variance of the turn by CFO and slope together
    double leverage = 0;    //!< of one data element on the channel
    double gain = 0;        //!< the SNR of the last fit at unit power; 0 unless it settled
    double evidence = 0;    //!< the log-likelihood ratio against silence

    // From the detector.
    planes llrs; //!< of each symbol's two bits, as its real and imaginary part
    Eigen::ArrayXf sinrs;

    // From the decoder.
    planes symbols; //!< soft
    Eigen::ArrayXf variances;
    double variance = 1;      //!< their mean
    planes sent;              //!< the expected resource elements
    Eigen::ArrayXf certainty; //!< their mean power in each OFDM symbol
    int first = 0;            //!< the OFDM symbols in which those are not zero
    int end = 0;
    std::optional<bytes> payload;

private:
    Eigen::ArrayXcf d_factors;
};

} // namespace gr::jadce
