// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

namespace gr::jadce::kernels {

//! What the mixture makes of each device. Floats are padded columns.
struct cell_posterior {
    planes mean; //!< laid out like r
    std::vector<float> log_odds;
    std::vector<float> activity;
    std::vector<int> cell;        //!< the likeliest, if the device is active
    std::vector<float> log_share; //!< its probability, if the device is active
    std::vector<float> error;     //!< the variance, summed over modes with their weights
    std::vector<float> strength;  //!< for each tile: the energy of the mean, over the noise
    std::vector<double> variance; //!< of each mode, summed over the devices
    std::array<planes, 10> scratch; //!< the kernel's own
};

/*!
 * The posterior of devices that are silent, or in one of many cells at one of a few levels.
 *
 * In a cell, a device's rows of X are a few orthonormal shapes with Gaussian amplitudes.
 * They are seen as r = x + n, in a basis of the antennas where both are diagonal. Row
 * (tile * columns + k) * stride + device of r holds column k of a tile, where the stride is
 * the number of devices, padded.
 */
struct mixture_job {
    const planes& r;
    int devices;
    int tiles;
    int columns;                       //!< of a tile
    int cells;                         //!< of a tile
    int rank;                          //!< shapes in a cell
    const std::complex<float>* shapes; //!< by cell, then shape, then column
    const double* powers;              //!< of each shape
    int levels;
    const double* level_powers;
    const double* signal; //!< of each mode, for unit gain, power and level
    const double* noise;
    const double* error_weights;
    const float* gains;
    const float* prior_log_odds;
    double dof;     //!< 1 for complex entries, 1/2 for real ones
    bool odds_only; //!< leave out the mean, and all that follows from it
};

void cell_mixture(const mixture_job& job, cell_posterior& out);

} // namespace gr::jadce::kernels
