// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/device_fit.h"
#include <optional>

namespace gr::jadce {

/*!
 * Real transmitters and channels never quite fit a model. What is left of a strong device
 * arrives from its direction, so it is far from white across the antennas, and the search
 * takes it for many faint devices. This is the other account of them.
 */
struct leakage {
    atoms sources;        //!< the members that are as strong as their prior says
    antenna_matrix noise; //!< in the working basis, with all that those leave
    double cost;          //!< in nats, of the parameters that this noise adds
};

//! Nothing if all members are plausible, or what the plausible ones leave is white. The fit
//! stays as it is.
std::optional<leakage> suspect_leakage(device_fit& devices);

} // namespace gr::jadce
