// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel/channel_response.h"

namespace gr::jadce {

//! One device, supposed active at one place and one level of power.
struct hypothesis {
    int device = 0;
    delay_cfo at = delay_cfo::Zero();
    int level = 0;
    double strength = 1; //!< on its power, for a frame that is told none and measures it
    matrix columns;      //!< its signature there, at its mean power: L x rank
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
 * A frame as the exact search sees it. Given the active devices, column m of `y` is
 * Gaussian with covariance I + snr(m) A A^H, where A holds the columns of their hypotheses.
 *
 * What a hypothesis sends is left to a derived class: exact_frame has it from a model, and
 * path_frame from the roots of a PRACH cell.
 */
struct search_frame {
    virtual ~search_frame() = default;

    //! Sets its place and its columns.
    virtual void move(hypothesis& supposed, const delay_cfo& to) const = 0;
    //! The prior log-odds of a hypothesis, over all its levels.
    virtual double prior_odds(const hypothesis& supposed) const = 0;
    //! The variance of its amplitudes in a class, over the noise.
    double variance(const mode_class& modes, int level, double noise) const
    {
        return modes.snr * levels(level) / noise;
    }

    matrix y;
    int devices = 0;
    //! Strongest first. Modes after the last class hold no signal to speak of.
    std::vector<mode_class> classes;
    double log_volume = 0; //!< what whitening the noise took out of the log-likelihood
    vector levels;
    int rank = 1; //!< the modes of the channel that matter at this SNR
    double dof = 1;
};

} // namespace gr::jadce
