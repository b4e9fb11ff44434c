// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

namespace gr::jadce::kernels {

/*!
 * How much likelier each row is from one Gaussian of a mixture than from noise alone.
 *
 * `seen` has a column for each mode of the Gaussian, in which the noise is 1. If it has a
 * mean, one more column holds each row's inner product with that. Floats are padded
 * columns.
 */
struct component_job {
    const planes& seen;
    int modes;
    const double* snr;                  //!< of each mode, at unit gain
    const std::complex<double>* centre; //!< the mean in each mode, or null
    double centre_energy;               //!< over all directions
    const float* gains;
    double level; //!< on all gains
    double dof;   //!< 1 for complex entries, 1/2 for real ones
    double log_weight;

    float* scores; //!< the log of that ratio
    float* totals; //!< the log of a sum, which the weighted ratio joins
};

void score_component(const component_job& job);

} // namespace gr::jadce::kernels
