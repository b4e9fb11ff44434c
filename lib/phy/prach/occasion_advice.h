// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/adviser.h"
#include "phy/prach/edges/band_edges.h"

// What the PRACH receiver tells the shared adviser, and the faults that only it can see.
namespace gr::jadce::prach {

adviser make_adviser();

//! Whether a preamble was found that stands well clear of the threshold, at any false-alarm
//! rate. \param elements the subcarriers of all its symbols
bool has_plain_preamble(const prach_result& result, double elements);

//! Names the strongest line in a band whose noise had to be whitened, if it has one.
//! \param center, spacing in cycles a sample
void name_tone(const wide_band& band, double center, double spacing, finding_list& found);

//! Clipping mixes preambles, and the product of Zadoff-Chu sequences is another preamble.
std::string clipping_advice(const prach_result& result);

} // namespace gr::jadce::prach
