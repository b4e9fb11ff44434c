// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel/grid_columns.h"
#include "model/pilots/pilot_rotation.h"

// The covariances of the exact linear step, which the solver and state evolution share.
// After S. Rangan, P. Schniter and A. Fletcher, "Vector Approximate Message Passing".
namespace gr::jadce {

//! A belief on X with covariance `variance` meets an observation of H X in Gaussian
//! `noise`.
struct linear_step {
    //! `squares` are the squared singular values of H.
    linear_step(const grid_columns& book,
                const vector& squares,
                const antenna_matrix& variance,
                const antenna_matrix& noise);

    mode_basis modes; //!< in which both are diagonal
    Eigen::ArrayXXd
        weight;       //!< 1 / (singular value^2 * variance + noise), by row of A and mode
    vector gain;      //!< the mean over devices of singular value^2 * weight
    vector curvature; //!< the mean weight over all L samples
    vector device_noise;    //!< what the step tells each device: Q^r, by mode
    vector sample_variance; //!< what the step tells each sample: Q^z, by mode
};

//! What the prior adds to its input, as a belief for the next linear step.
struct extrinsic_step {
    //! `posterior` is Q^x, `noise` is Q^r and `prior` is the covariance of a row.
    extrinsic_step(const antenna_matrix& posterior,
                   const antenna_matrix& noise,
                   const antenna_matrix& prior);

    //! The mean is x + gain (x - r), with x the posterior's. It takes out the Onsager share
    //! of x, which merely repeats r.
    antenna_matrix gain;
    antenna_matrix variance;
    bool is_slight; //!< that share is under 0.3 in every direction
};

} // namespace gr::jadce
