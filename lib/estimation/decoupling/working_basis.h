// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "linalg/plane_algebra.h"
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

//! Across devices: each row of X is scaled by the norm of its pilot.
struct device_scales {
    device_scales(const system_model& model, bool equal_norms);

    vector energies; //!< of each pilot
    vector strength; //!< gain times pilot energy, over the mean of that
    double mean_strength = 1;

    //! The expected power of X in the user's units, and the part that no pilot carries.
    double power = 0;
    double unheard_power = 0;
};

//! Across antennas: the noise is white, and the prior's covariance is diagonal.
struct antenna_modes {
    antenna_modes(const system_model& model, double mean_strength);

    antenna_matrix to;   //!< from antennas to modes
    antenna_matrix from; //!< and back
    vector signal;       //!< each mode's variance in an active row of unit strength
    vector weights;      //!< the energy at the antennas of a unit in each mode
};

/*!
 * The coordinates in which the solver and state evolution work, free of the user's units.
 *
 * The prior's step sees devices. The steps through the pilots see only columns of H.
 */
struct working_basis : device_scales, antenna_modes {
    //! With `equal_norms`, every pilot counts as having the mean energy, as in the paper.
    explicit working_basis(const system_model& model, bool equal_norms = false);

    double columns = 1;              //!< of H, without those of zero pilots
    double load = 1;                 //!< those columns per sample
    antenna_matrix prior_covariance; //!< of a row of X, averaged over those columns: Xi_x

    //! Z is observed in Gaussian noise, which is the identity here.
    bool linear = false;
    //! An active device is one Gaussian row, and so independent across the modes.
    bool spike_slab = false;
};

} // namespace gr::jadce
