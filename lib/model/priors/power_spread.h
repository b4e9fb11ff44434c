// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

// A power that is uniform in dB over a range of `spread_db`, and whose mean is 1.
namespace gr::jadce {

constexpr double widest_spread_db = 100;

//! The power that this share of all draws stay below.
double spread_power(double spread_db, double share);

//! The mean power of each of the equal parts, at most `step_db` wide, that fill the range.
//! At the default, a solver does all but as well as one that is told the powers.
vector spread_levels(double spread_db, double step_db = 4);

} // namespace gr::jadce
