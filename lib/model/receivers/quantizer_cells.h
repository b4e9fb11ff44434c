// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "linalg/plane_algebra.h"
#include <gnuradio/jadce/quantized_receiver.h>

namespace gr::jadce {

//! The cells that one frame fell into, and the posterior of Z given them, in planes.
//! Means, scores and covariances are in units of the step.
class quantizer_cells
{
public:
    explicit quantizer_cells(const quantized_receiver& quantizer);

    //! Takes a frame in the user's units.
    void load(const rows_view& y);

    /*!
     * Returns the mean curvature Q^s.
     * \param total the covariance of Z + W under the belief
     * \param log_partition a padded column, or null
     */
    antenna_matrix cut(const planes& mean,
                       const antenna_matrix& total,
                       planes& score,
                       float* log_partition = nullptr);

private:
    double d_step;
    int d_outermost;
    number_field d_field;
    planes d_cells;
    planes d_scratch;
};

} // namespace gr::jadce
