// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/beliefs.h"
#include "estimation/posterior/estimator.h"

namespace gr::jadce {

//! A device at one delay and CFO, with the amplitudes of the channel's first modes there.
struct placed_device {
    delay_cfo at = delay_cfo::Zero();
    matrix amplitudes; //!< one row a mode, in the working basis; empty if all are zero
    double blur = 0;   //!< the variance of the phase of its row, from that of its place
};

//! The amplitudes that one device's rows of X have at the centre of a cell.
matrix amplitudes_at(const grid_columns& book, const planes& x, int device, int cell);

//! Puts each device that may be active at the centre of its likeliest cell.
std::vector<placed_device> place_in_cells(const grid_columns& book,
                                          const planes& mean,
                                          const std::vector<float>& activity,
                                          const std::vector<int>& cells,
                                          const std::vector<float>& log_shares);

//! The mean of each device's row of X: N x M. Returns what their blur adds to the error.
double sum_paths(const system_model& model,
                 const working_basis& basis,
                 const std::vector<placed_device>& devices,
                 planes& out);

//! Sets the delays and CFOs of all devices, and their paths in the user's units.
void answer_with_places(const system_model& model,
                        const working_basis& basis,
                        const std::vector<placed_device>& devices,
                        estimate_result& result,
                        frame_evidence& evidence);

} // namespace gr::jadce
