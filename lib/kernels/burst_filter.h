// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

namespace gr::jadce::kernels {

//! The samples over which a channel is held still, and a change is summed.
constexpr int cell_samples = 128;

//! One burst as the antennas hear it in time: the carrier times its samples, filtered by
//! level + time * slope.
struct filtered_burst {
    const planes&
        samples; //!< one column, with one zero fewer before it than there are taps
    //! A row for each tap. The antennas' levels, and then their slopes.
    const planes& taps;
    const planes& carrier; //!< one column of whole cells
    float first_time;      //!< of the first cell
    float time_step;
};

/*!
 * Subtracts the burst from the rows of `stream` from `first`, in place of the one in
 * `held`. That has the carrier's rows, and then holds the new one.
 *
 * \param changes gets the energy by which each cell has changed
 */
void replace_burst(
    const filtered_burst& burst, planes& held, planes& stream, int first, float* changes);

} // namespace gr::jadce::kernels
