// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prach/search/arrivals.h"
#include "phy/prach/search/path_frame.h"

namespace gr::jadce::prach {

//! An occasion's subcarriers, with `margin` more on either side, which may be none.
struct wide_band {
    prach_subcarriers values;
    int margin;
    double usual_noise = 0; //!< if the user has told it
};

//! A power that the noise in the band surely does not pass, as it was told or as the guard
//! subcarriers show it. Infinity with neither.
double noise_ceiling(const wide_band& band);

/*!
 * The whole subcarriers by which the bursts of the frame's fit lie above the band, or 0.
 *
 * Within the band, such an error looks exactly like a delay. But it leaves subcarriers
 * empty at one edge, and fills the guard beyond the other.
 */
int find_carrier_error(const path_frame& frame, const wide_band& band);

/*!
 * Half a subcarrier off, a burst fits as well from the subcarrier above as from the one
 * below, at another position. This moves each burst to the one that the edges show.
 *
 * \param error what find_carrier_error() gives for the frame
 */
void resolve_aliases(const path_frame& frame,
                     const zone_map& zones,
                     int error,
                     arrivals& found);

} // namespace gr::jadce::prach
