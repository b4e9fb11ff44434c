// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <vector>

namespace gr::jadce {

//! Multipath. Each path fades on its own, with the prior's covariance.
struct path_profile {
    std::vector<double> delays; //!< after that of the first path
    std::vector<double> powers; //!< relative, and not in dB
};

/*!
 * \brief How a device reaches the array: late, off the carrier, and over several paths.
 *
 * In each frame an active device has a delay, uniform from `min_delay` to `max_delay`, and
 * a CFO, uniform over +-`max_offset`. All antennas share them.
 *
 * By default rows are time samples, delays are in samples and offsets in cycles a sample.
 * The pilot is delayed cyclically, and then turned about the middle of the slot.
 *
 * With `frequencies`, rows are OFDM resource elements, and the units are seconds and Hz.
 * Row l is turned by exp(2 pi j (times[l] offset - frequencies[l] delay)).
 */
struct JADCE_API propagation {
    double max_delay = 0;
    double min_delay = 0;
    double max_offset = 0;
    path_profile paths = {};              //!< empty for a single path
    std::vector<double> frequencies = {}; //!< of each row
    std::vector<double> times = {};       //!< of each row; an offset needs them

    //! Throws std::invalid_argument for what no model could take. A model calls it.
    void check() const;
    //! True if every device is in step on a single path.
    bool is_flat() const;
    bool operator==(const propagation& other) const;
};

//! `count` evenly spaced paths whose powers fall exponentially, with this RMS delay spread.
JADCE_API path_profile exponential_paths(double spread, int count = 12);

//! The profiles of 3GPP TS 38.104, in seconds; or in samples, given a sample rate in Hz.
JADCE_API path_profile tdla30_paths(double sample_rate = 1);
JADCE_API path_profile tdlc300_paths(double sample_rate = 1);

} // namespace gr::jadce
