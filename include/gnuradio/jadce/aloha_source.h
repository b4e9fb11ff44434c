// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/aloha_format.h>
#include <gnuradio/sync_block.h>

namespace gr::jadce {

/*!
 * \brief Sends each PDU that reaches the port `pdus` as a burst, at once.
 *
 * A PDU is refused, counted and logged if it holds neither bytes nor text, is too long, or
 * finds the queue full. The block ends once the source of its PDUs has, and all are sent.
 */
class JADCE_API aloha_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<aloha_source>;

    /*!
     * \param amplitude  the RMS of a burst
     * \param continuous send zeros between bursts, so that a radio or a Throttle must set
     * the pace. Otherwise each burst is tagged tx_sob, tx_eob and packet_len. \param
     * radio_rate the rate of the output, if it is not the link's \param counter    of the
     * first packet. It wraps to 0 after 65,535. \param queue      how many PDUs may wait
     */
    static sptr make(const aloha_format& link,
                     int device = 0,
                     double amplitude = 1,
                     bool continuous = true,
                     double radio_rate = 0,
                     int counter = 0,
                     int queue = 1024);

    virtual std::uint64_t sent() const = 0;
    virtual std::uint64_t refused() const = 0;
    virtual std::uint64_t waiting() const = 0;
};

} // namespace gr::jadce
