// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/sample_survey.h"

namespace gr::jadce {

/*!
 * The share of an antenna's I and Q that lie on a rail, or 0 if they do not clip.
 *
 * A rail is an extreme value on which samples pile up, so no full scale need be known: it
 * serves floats at any gain, and a limiter of the magnitude. Coarse codes, and noise-free
 * signals, repeat their lesser values as often, and so have no rail.
 */
double clipped_share(const sample_map& samples, const sample_survey& survey, int antenna);

} // namespace gr::jadce
