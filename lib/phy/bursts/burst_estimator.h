// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel/channel_response.h"
#include "phy/bursts/burst.h"

namespace gr::jadce {

/*!
 * Fits one burst's channel to a residual, from its pilot and its soft symbols, by LMMSE.
 *
 * Data elements barely overlap between bursts, so each is fitted in turn (Gauss-Seidel). A
 * fit also takes a Newton step in delay, CFO and power.
 */
class burst_estimator
{
public:
    //! The map outlives this. `response` is that of the pilots.
    //! \param doppler the RMS rate at which paths turn apart, in Hz. By default it
    //!                follows from the range of CFOs.
    burst_estimator(const burst_map& map,
                    double sample_rate,
                    const channel_response& response,
                    std::optional<double> doppler = {});

    //! Refits a burst that is cancelled from the grid, and cancels it anew.
    //! \param weights the inverse of the noise in each OFDM symbol
    void refit(burst& one, planes& grid, const Eigen::ArrayXf& weights);
    //! Its evidence from the pilot alone, which no soft symbol can echo.
    double pilot_evidence(burst& one, const planes& grid, const Eigen::ArrayXf& weights);

    double cfo_in_hz(double cfo) const { return cfo / d_radians_a_hz; }
    double cfo_of(double hz) const { return hz * d_radians_a_hz; }
    int modes() const { return d_modes.cols(); }

private:
    double
    observe(burst& one, const planes& grid, const Eigen::ArrayXf& weights, bool with_data);
    std::pair<double, double> delay_step();

    const burst_map& d_map;
    const search_axis d_delays;
    const double d_radians_a_hz;
    const double d_cfo_variance;
    const double d_doppler_variance;
    planes d_modes;          //!< orthonormal responses that fade independently
    Eigen::ArrayXf d_powers; //!< of those, which sum to the subcarriers
    planes d_coupling;       //!< between them, by a change of the delay
    Eigen::MatrixXf d_coupling_powers;

    // Of the present fit.
    double d_gain = 0;
    double d_moment = 0; //!< the same, weighted by squared time
    std::vector<double> d_factors;
    planes d_sums;
    planes d_delayed;
    planes d_heard;
    planes d_coupled;
    Eigen::ArrayXf d_energies, d_snrs, d_shrink, d_slope_shrink;
};

} // namespace gr::jadce
