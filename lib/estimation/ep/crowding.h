// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/decoupling/working_basis.h"

namespace gr::jadce {

//! How so many active devices compare with the directions that the pilots have.
struct crowding {
    crowding(const system_model& model, const working_basis& basis, double active);

    bool full = false;
    bool many_modes = false; //!< and the antenna modes are not few beside the directions
    bool few_directions = false; //!< so few that even one mode is many
    bool blurred = false;        //!< too many for any search to tell apart
};

} // namespace gr::jadce
