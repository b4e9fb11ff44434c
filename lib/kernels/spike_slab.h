// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

namespace gr::jadce::kernels {

/*!
 * The Bernoulli-Gaussian posterior of rows r = x + n, in a basis where the covariances of
 * x and of n are both diagonal. Floats are padded columns with one value a device; doubles
 * hold one value a column (a mode).
 */
struct spike_slab_job {
    const planes& r;
    const double* signal; //!< the variance of an active device of unit gain
    const double* noise;
    const float* gains;
    const float* prior_log_odds;
    const float* error_weights;
    double dof; //!< 1 for complex entries, 1/2 for real ones

    planes& mean;
    float* log_odds;
    float* activity;
    float* strength;  //!< the energy of the mean, in units of the noise
    double* variance; //!< summed over the devices
    double* error;    //!< the same, with error_weights
};

void spike_slab(const spike_slab_job& job);

} // namespace gr::jadce::kernels
