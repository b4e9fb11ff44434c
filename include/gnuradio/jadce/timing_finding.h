// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>

namespace gr::jadce {

//! A fault of the radio or of the settings that a receiver has seen.
struct timing_finding {
    //! Such as "clipping", "dc_offset" or "swapped_iq". docs/faults.md lists them, and
    //! later releases may add more.
    std::string cause;
    std::string text; //!< what was last measured, and what mends it if it still needs that
    bool corrected = false;
    std::uint64_t count = 1; //!< how often; for a fault of each frame, the frames
};

} // namespace gr::jadce
