// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

namespace gr::jadce::kernels {

/*!
 * Gaussian rows cut to the cells of a quantizer whose step is 1.
 *
 * A row has `coordinates` real coordinates: its real parts, then its imaginary parts if it
 * has any. Correlated ones get one sweep of EP, that is, each is cut in turn and the others
 * follow by a rank-one update. Results are derivatives of the log-partition value by the
 * mean, so that no covariance is ever inverted.
 */
struct cell_job {
    const planes& cells; //!< the lower edge of each cell, a whole number
    int outermost;       //!< the cells -outermost - 1 and outermost are unbounded
    const planes& mean;
    int coordinates;
    bool correlated;
    //! Shared by the rows: row-major if correlated, otherwise its diagonal alone.
    const float* covariance;

    planes& score;        //!< the first derivative
    double* curvature;    //!< minus the second, summed over the rows; shaped as covariance
    float* log_partition; //!< a padded column, or null
};

//! `scratch` is storage that the caller keeps, to spare an allocation.
void cut_to_cells(const cell_job& job, planes& scratch);

} // namespace gr::jadce::kernels
