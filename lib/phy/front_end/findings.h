// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/antenna_slips.h"
#include <gnuradio/jadce/timing_finding.h>

// The words for each fault of a front end: its cause, and what mends it.
namespace gr::jadce {

using finding_list = std::vector<timing_finding>;

bool has_cause(const finding_list& found, const std::string& cause);
//! Adds a finding of one frame, unless that has one of its cause.
void note(finding_list& found, timing_finding finding);
//! Adds those of further frames: the counts add up, and the later text stays.
void tally(finding_list& totals, const timing_finding& finding);

//! \param frequency in cycles a sample
//! \param level     its power over that of the noise
//! \param span      the sample vectors that it was measured on
timing_finding tone_finding(double frequency, double level, double span, bool corrected);
timing_finding clipping_finding(double share);
timing_finding impulse_finding(bool corrected);
timing_finding dead_antenna_finding(const std::vector<int>& antennas);
timing_finding swap_finding();
//! \param seen by the front end, whose faults are the likeliest causes
timing_finding
unexplained_finding(const char* frames, const finding_list& seen, const char* checks);
timing_finding interference_finding();
timing_finding misplaced_finding();
//! \param limit the setting of the propagation that devices lie beyond
timing_finding range_finding(const std::string& limit);
timing_finding lost_time_finding();
timing_finding slip_finding(const antenna_slips& slips, bool corrected);
timing_finding carrier_finding(double carrier, bool corrected);
timing_finding silence_finding(int beacon_length, std::int64_t count);
//! \param setting the receiver's name for the stated rate
timing_finding rate_finding(double tagged, double stated, const char* setting);
timing_finding period_finding(double measured, std::int64_t stated);
timing_finding stray_finding();
timing_finding unmarked_break_finding();

} // namespace gr::jadce
