// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/square.h"
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

/*!
 * The coordinates in which the solver and state evolution work.
 *
 * Across antennas the noise is white and the prior's covariance is diagonal. Across devices
 * each row is scaled by the norm of its pilot. The user's units drop out.
 */
struct working_basis {
    //! With `equal_norms`, every pilot counts as having the mean energy, as in the paper.
    explicit working_basis(const system_model& model, bool equal_norms = false);

    square to;       //!< from antennas to modes
    square from;     //!< and back
    vector signal;   //!< each mode's variance in an active row of unit strength
    vector weights;  //!< the energy at the antennas of a unit in each mode
    vector energies; //!< of each pilot
    vector strength; //!< gain times pilot energy, over the mean of that
    double mean_strength = 1;
    double load = 1;         //!< devices with a pilot, per sample: N / L
    square prior_covariance; //!< of a row, averaged over those devices: Xi_x

    //! Z is observed in Gaussian noise, which is the identity here.
    bool linear = false;
    //! The prior is Bernoulli-Gaussian, and so independent across the modes when active.
    bool spike_slab = false;

    //! The expected power of X in the user's units, and the part that no pilot carries.
    double power = 0;
    double unheard_power = 0;
};

} // namespace gr::jadce
