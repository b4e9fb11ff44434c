// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/sync_block.h>

namespace gr::jadce {

/*!
 * \brief Sends the beacon at the start of each frame.
 *
 * A burst has tx_sob and tx_time on its first sample and tx_eob on its last, as UHD
 * expects.
 */
class JADCE_API beacon_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<beacon_source>;

    /*!
     * \param format     needs a period, and a sample rate unless `continuous`
     * \param frames     how many to send; 0 never stops
     * \param continuous fill the time between beacons with zeros, making one long burst
     */
    static sptr make(const frame_format& format,
                     double amplitude = 1,
                     std::int64_t frames = 0,
                     bool continuous = false);
};

} // namespace gr::jadce
