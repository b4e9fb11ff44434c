// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "inference/ep/beliefs.h"

namespace gr::jadce {

//! One device, supposed active at one place and one level of power.
struct hypothesis {
    int device = 0;
    place at = place::Zero();
    int level = 0;
    matrix columns; //!< its signature there, at its mean power: L x rank
    //! The log of the share of the range over which it fits about as well: Occam's factor.
    double log_share = 0;
    double blur = 0; //!< as in placed_device
    //! The degrees of freedom that fitting its place takes: up to half of one for each
    //! axis.
    double place_freedom = 0;
};
using hypotheses = std::vector<hypothesis>;

//! Neighbouring columns of a frame whose antenna modes have nearly one SNR.
struct mode_class {
    double snr; //!< at unit strength
    int first;
    int count;
};

/*!
 * A frame as the exact finish sees it. Given the active devices, column m of `y` is
 * Gaussian with covariance I + snr(m) A A^H, where A holds the columns of their hypotheses.
 */
struct exact_frame {
    //! `seen` is a Gaussian observation of H X. The model and the basis outlive this.
    exact_frame(const system_model& given,
                const working_basis& coordinates,
                const belief& seen);

    hypothesis suppose(int device, const place& at) const;
    void move(hypothesis& supposed, const place& to) const;
    //! The prior log-odds of a hypothesis, over all its levels.
    double prior_odds(const hypothesis& supposed) const;
    //! The variance of its amplitudes in a class, over the noise.
    double variance(const mode_class& modes, int level, double noise) const
    {
        return modes.snr * levels(level) / noise;
    }
    //! The energy in the user's units of each of these rows of modes, at unit pilot energy.
    vector user_energies(const matrix& modes) const;

    const system_model& model;
    const working_basis& basis;
    matrix y;
    matrix to_working; //!< from the modes of y
    matrix to_user;
    vector weights; //!< the energy at the antennas of a unit in each mode
    //! Strongest first. Modes after the last class hold no signal to speak of.
    std::vector<mode_class> classes;
    double unclassed_power = 0; //!< of those, in the user's units at unit strength
    double log_volume;          //!< what whitening the noise took out of the log-likelihood
    vector levels;
    int rank = 1; //!< the modes of the air that matter at this SNR
    double dof;
};

} // namespace gr::jadce
