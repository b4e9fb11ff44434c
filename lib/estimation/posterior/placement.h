// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/beliefs.h"

namespace gr::jadce {

//! Each device at one delay and CFO, with the amplitudes of the channel's first modes
//! there.
struct placement {
    std::vector<delay_cfo> at; //!< of all devices
    // Of those whose amplitudes are not zero.
    std::vector<int> devices;
    std::vector<double> phase_variances; //!< of each one's row, from that of its position
    int rank = 1;
    matrix amplitudes; //!< `rank` rows for each, in the working basis
};

//! A device that is less likely has a mean with a millionth of an active one's energy.
constexpr float negligible_activity = 1e-3F;

//! Puts each device at the centre of its likeliest cell. `mean` has rows for all devices.
placement
place_in_cells(const grid_columns& book, const planes& mean, const device_belief& x);

//! The mean of each device's row of X: N x M. Returns what unsure phases add to the error.
double sum_paths(const system_model& model,
                 const working_basis& basis,
                 const placement& placed,
                 planes& out);

//! Sets the delays and CFOs of all devices, and their paths in the user's units.
void answer_with_paths(const system_model& model,
                       const working_basis& basis,
                       const placement& placed,
                       estimate_result& result,
                       frame_evidence& evidence);

} // namespace gr::jadce
