// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/jadce/packet_solver.h>

namespace gr::jadce {

struct packet_decoder_options {
    packet_options solver = {};
    int threads = 1;        //!< that read slots side by side, with the same results
    bool drop_late = false; //!< drop and report the slots that find all threads behind
    bool channels = false;  //!< give each PDU the key `channel`: subcarriers x M, by rows
};

/*!
 * \brief Reads the packets in each slot from frame_timing.
 *
 * The port `pdus` has a PDU for each packet, with the keys `device`, `frame`, `snr_db`,
 * `delay`, `offset` and, if known, `time`. The port `report` has a dictionary for each
 * slot. The port `command` takes `max_work`.
 */
class JADCE_API packet_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_decoder>;

    /*!
     * \param air       as for packet_format::model
     * \param frame_tag the key of the tag on a slot's first row; empty if back to back
     * \param soft_bits also put a PDU of floats on the port `soft_bits` for each device
     * heard
     */
    static sptr make(const packet_format& link,
                     int antennas,
                     const std::optional<propagation>& air = {},
                     const std::string& frame_tag = "frame",
                     bool soft_bits = false,
                     const packet_decoder_options& options = {});

    //! See packet_options. It holds from the next slot that arrives.
    virtual void set_max_work(double share) = 0;

    //! The slots that were read, and those that were cut short or came too late.
    virtual std::uint64_t frames() const = 0;
    virtual std::uint64_t dropped() const = 0;
    //! The packets that were delivered, and those that were heard but failed their CRC.
    virtual std::uint64_t packets() const = 0;
    virtual std::uint64_t undecoded() const = 0;
    //! The faults that the slots have shown so far, one for each cause.
    virtual std::vector<timing_finding> findings() const = 0;
};

} // namespace gr::jadce
