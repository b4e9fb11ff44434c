// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/decoupling/working_basis.h"
#include "estimation/learning/gain_learner.h"
#include "estimation/posterior/estimator.h"

namespace gr::jadce {

/*!
 * Learns activity, noise, its spectrum and, for a Bernoulli-Gaussian prior, covariance and
 * gains, by expectation-maximisation pooled over frames.
 *
 * A frame may be estimated several times, while it moves the model. Only its last estimate
 * joins the pool.
 */
class learner
{
public:
    learner(const system_model& guess, double forgetting);

    const system_model& model() const { return d_model; }

    //! Starts a frame. Returns true if that changed the model.
    bool begin(const rows_view& received);

    //! Revises the model from an estimate under model(), made in this basis. Returns true
    //! if it moved so far that the frame is worth another estimate.
    bool revise(const working_basis& basis,
                const estimate_result& result,
                const frame_evidence& evidence);

    //! Adds the last estimate to the pool. Returns true if the pool may describe another
    //! receiver than this frame's, so that a fresh learner should try the frame too.
    bool end(const estimate_result& result);

    learner afresh() const { return { d_guess, d_forgetting }; }

private:
    //! A weighted mean of covariances.
    struct pooled_covariance {
        matrix mean;
        double weight = 0;

        void add(const matrix& value, double value_weight, double forgetting);
        matrix shrunk(const matrix& shape, double dof) const;
    };

    struct pool {
        double active = 0;
        double frames = 0;
        pooled_covariance channel;
        pooled_covariance noise;
        gain_learner gains;
        periodogram spectrum = {};
    };

    bool follow_noise_step(double residual);
    bool pool_spectrum(const frame_evidence& evidence);
    void pool_activity(double active);
    void
    pool_noise(const working_basis& basis, const frame_evidence& evidence, double active);
    void pool_channels(const working_basis& basis,
                       const estimate_result& result,
                       const frame_evidence& evidence);
    system_model pooled_model() const;
    matrix floored(matrix noise) const;

    system_model d_guess;
    system_model d_model;
    double d_forgetting;
    bool d_gaussian_prior;
    bool d_stepping = false;   //!< the noise level of this frame is not that of the pool
    double d_noise_before = 0; //!< its power as the frame began
    int d_silent_frames = 0;
    pool d_past;
    pool d_present;
};

} // namespace gr::jadce
