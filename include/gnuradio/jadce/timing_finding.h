// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>

namespace gr::jadce {

//! A fault of the front end that frame_timing has seen.
struct timing_finding {
    //! "dc_offset", "tone", "slip", "carrier", "no_beacon", "sample_rate", "period",
    //! "stray_beacon" or "unmarked_break". Later releases may add more.
    std::string cause;
    std::string text; //!< what was last measured, and what mends it if it still needs that
    bool corrected = false;
    std::uint64_t count = 1; //!< how often; for a fault of each frame, the frames
};

} // namespace gr::jadce
