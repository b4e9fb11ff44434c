// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::jadce {

struct timing_options {
    //! The largest CFO to search, in cycles a sample. One beyond it is found
    //! too, if the beacon is about as strong as the noise.
    double max_offset = 2e-3;
    //! The share of a window's power that the beacon must explain. With 0 it is set so
    //! that noise passes less than once in 1e12 rows.
    double threshold = 0;
    //! Remove the beacon's CFO. The phase at the middle of the slot is kept.
    bool correct_carrier = true;
    //! Interpolate away the fraction of a sample by which the beacon is late.
    bool correct_timing = true;
    //! The key of the tag on the first row of each slot.
    std::string frame_tag = "frame";
    //! Remove a DC offset, steady tones and impulses, and bring antennas that slipped back
    //! in step.
    bool correct_front_end = true;
};

} // namespace gr::jadce
