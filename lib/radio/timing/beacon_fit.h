// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <optional>
#include <vector>

namespace gr::jadce {

//! What one received beacon says about the link.
struct beacon_fit {
    double carrier_offset = 0; //!< in cycles a sample
    double timing_offset = 0;  //!< the fraction of a sample by which the beacon is late
    double match = 0;          //!< as in beacon_score
    std::vector<std::complex<float>> channel; //!< of each antenna, at the first sample
};

/*!
 * \brief Fits carrier, timing and channel by least squares, beside a DC offset.
 *
 * There is no fit unless every quarter of the window holds the same beacon and no other
 * carrier fits nearly as well. That turns away a beacon with rows missing, and the side
 * lobes of one whose carrier is outside the search.
 *
 * \param rows  the beacon's first row; one row is read on each side of the window
 * \param trial a carrier offset within one spacing of the search from the true one
 */
std::optional<beacon_fit> fit_beacon(const std::vector<std::complex<float>>& beacon,
                                     const std::complex<float>* rows,
                                     int antennas,
                                     double trial);

//! How many rows advance_rows() reads on each side of those that it is given.
constexpr int interpolation_reach = 32;

//! The band-limited values of `count` rows, `fraction` of a sample later.
std::vector<std::complex<float>>
advance_rows(const std::complex<float>* rows, int count, int antennas, double fraction);

//! Removes a carrier offset from a slot, keeping the phase at its middle.
void remove_carrier(std::vector<std::complex<float>>& slot, int antennas, double offset);

} // namespace gr::jadce
