// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

namespace gr::jadce {

/*!
 * Zeroes the sample vectors that stand far above the others of their stretch, and returns
 * how many. The samples are finite, and their squares fit a float.
 *
 * \param stretch rows over which the signal's power is steady, such as an OFDM symbol
 */
int blank_impulses(rows& samples, int stretch);

} // namespace gr::jadce
