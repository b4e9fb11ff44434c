// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/packets/burst_fit.h"
#include "phy/packets/burst_map.h"
#include <functional>

namespace gr::jadce {

/*!
 * \brief Detects the QPSK symbols of several devices jointly, by expectation propagation.
 *
 * A symbol's chips at all antennas are one small linear model, in which the channels'
 * errors count as noise. Sets each device's `soft_bits`, and its `sent` to match.
 *
 * \param fit whose residual must hold the bursts of these devices
 */
void detect_symbols(const burst_map& map,
                    const burst_fit& fit,
                    const std::vector<sender*>& devices);

} // namespace gr::jadce
