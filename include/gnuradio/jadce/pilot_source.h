// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/jadce/system_model.h>
#include <gnuradio/sync_block.h>

namespace gr::jadce {

/*!
 * \brief Sends one device's pilot in the slot of each frame in which it is active.
 *
 * With an OFDM format, the pilot's rows are the resource elements. A burst has tx_sob and
 * tx_time on its first sample and tx_eob on its last, as UHD expects.
 */
class JADCE_API pilot_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<pilot_source>;

    /*!
     * \param format     needs a period, and a sample rate unless `continuous`
     * \param device     the column of the model's pilots, from 0
     * \param amplitude  a factor on that column
     * \param frames     how many frames to run for; 0 never stops
     * \param continuous fill the time between pilots with zeros, making one long burst
     * \param activity   the probability of sending in a frame
     * \param seed       with the device's number, decides in which frames
     */
    static sptr make(const system_model& model,
                     const frame_format& format,
                     int device,
                     double amplitude = 1,
                     std::int64_t frames = 0,
                     bool continuous = false,
                     double activity = 1,
                     std::uint64_t seed = 0);
};

} // namespace gr::jadce
