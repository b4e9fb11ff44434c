// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/packet_format.h>
#include <gnuradio/sync_block.h>

namespace gr::jadce {

/*!
 * \brief Sends each PDU that reaches the port `pdus` in the next free slot.
 *
 * The output is one endless burst, with zeros between packets, so that the radio or a
 * Throttle sets its pace. A PDU is refused, counted and logged if it holds neither bytes
 * nor text, is too long, or finds the queue full.
 */
class JADCE_API packet_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_source>;

    /*!
     * \param format    from link.frame_format(), with a period
     * \param amplitude the RMS of a packet
     * \param frames    how many frames to run for; 0 never stops
     * \param queue     how many PDUs may wait
     */
    static sptr make(const packet_format& link,
                     const frame_format& format,
                     int device,
                     double amplitude = 1,
                     std::int64_t frames = 0,
                     int queue = 64);

    virtual std::uint64_t sent() const = 0;
    virtual std::uint64_t refused() const = 0;
    virtual std::uint64_t waiting() const = 0;
};

} // namespace gr::jadce
