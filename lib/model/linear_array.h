// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

// A uniform linear array that hears a Gaussian spread of angles.
namespace gr::jadce {

constexpr double radians_per_degree = M_PI / 180;

//! Rays whose sum has the covariance of ula_covariance().
struct ray_fan {
    ray_fan(int count, double angle_deg, double spread_deg, double spacing);

    //! The signal at the antennas, with this amplitude on each ray.
    Eigen::VectorXcd sum(const Eigen::VectorXcd& amplitudes) const;

    int antennas;
    vector powers;          //!< which sum to 1
    Eigen::VectorXcd steps; //!< each ray's turn from one antenna to the next
};

//! The Hermitian Toeplitz matrix with this first column.
matrix from_lags(const Eigen::VectorXcd& lags);

} // namespace gr::jadce
