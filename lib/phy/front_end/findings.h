// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/antenna_slips.h"
#include "phy/front_end/tones.h"
#include <gnuradio/jadce/timing_finding.h>

// The words for each fault of a front end: its cause, and what mends it.
namespace gr::jadce {

//! \param noise the power of an idle sample without it
//! \param span  the sample vectors that it was measured on
timing_finding
tone_finding(const tone& found, double noise, Eigen::Index span, bool corrected);
timing_finding slip_finding(const antenna_slips& slips, bool corrected);
timing_finding carrier_finding(double carrier, bool corrected);
timing_finding silence_finding(int beacon_length, std::int64_t count);
timing_finding rate_finding(double tagged, double stated);
timing_finding period_finding(double measured, std::int64_t stated);
timing_finding stray_finding();
timing_finding unmarked_break_finding();

} // namespace gr::jadce
