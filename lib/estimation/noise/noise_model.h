// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "linalg/plane_algebra.h"

namespace gr::jadce {

//! The noise of a frame: its level, and the whitening of its shape over antennas and
//! frequency. Each part may be given or learned.
struct noise_model {
    //! White noise of level 1.
    void reset(int antennas);

    /*!
     * Scales each antenna, and removes the correlation that is too strong for chance. That
     * may be interference, or signals that are still to be found. The determinant of `to`
     * becomes 1.
     *
     * \param covariance measured from `samples` rows, and positive definite
     * \param margin     by which an eigenvalue of the correlation may pass what chance
     * gives. With infinity, the antennas are only scaled.
     * \param headroom   the strong directions are left this many times the rest
     */
    void learn_antennas(const matrix& covariance,
                        double samples,
                        double margin,
                        double headroom = 1);

    double level = 1;   //!< of a whitened sample
    matrix to;          //!< rows * to are white across the antennas
    matrix from;        //!< its inverse
    bool mixes = false; //!< if not, both are diagonal
    vector gains;       //!< on each bin of the spectrum, or none
    //! What whitening takes out of the log-likelihood, so that two models can be compared.
    double log_volume = 0;
};

/*!
 * How many of the rising eigenvalues of a sample covariance are those of white noise: all
 * but those past the Marchenko-Pastur edge of the rest, plus `margin`. The noise is taken
 * to be at least `least`.
 */
Eigen::Index
count_white(const vector& values, double samples, double margin, double least = 0);

} // namespace gr::jadce
