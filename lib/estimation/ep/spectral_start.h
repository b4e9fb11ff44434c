// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

//! A first belief on X, in the user's units.
struct first_belief {
    matrix mean;
    //! Its squared error, as a share of the prior's power: from 0 to 1.
    double variance = 1;
};

//! A start for a receiver that hides the phase, where zero is a fixed point.
first_belief spectral_start(const system_model& model, const rows_view& received);

} // namespace gr::jadce
