// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/ep_solver.h>

namespace gr::jadce {

//! How well the devices that were found explain a frame, whatever the model's noise is.
struct frame_fit {
    double power = 0; //!< of a sample
    double unexplained =
        0; //!< the same without the devices, over the dimensions they leave
    int active = 0;
    //! The log-evidence over that of an empty frame, taking noise and channels for white.
    double evidence = 0;

    //! Whether it is better than the other and than no devices, by more than chance.
    bool beats(const frame_fit& other) const;
};

//! The model's receiver must keep the phase.
frame_fit
fit_of(const system_model& model, const rows_view& received, const estimate_result& result);

} // namespace gr::jadce
