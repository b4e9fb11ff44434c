// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/jadce/packet_format.h>
#include <atomic>
#include <deque>

namespace gr::jadce {

//! The payloads that wait at a transmitter. Other threads may read only the counts.
class pdu_queue
{
public:
    static pmt::pmt_t port() { return pmt::mp("pdus"); }

    //! Gives the block its port, whose handler must call take().
    pdu_queue(gr::basic_block& block, gr::logger_ptr logger, int payload_bytes, int room);

    //! Refuses, counts and logs a message that is no payload, or finds the queue full.
    void take(const pmt::pmt_t& pdu);

    bool empty() const { return d_payloads.empty(); }
    const bytes& front() const { return d_payloads.front(); }
    //! The first has been sent.
    void pop();

    std::uint64_t sent() const { return d_sent; }
    std::uint64_t refused() const { return d_refused; }
    std::uint64_t waiting() const { return d_waiting; }
    void warn_of_waiting() const;

private:
    void turn_away(const std::string& cause);

    const gr::logger_ptr d_logger;
    const std::size_t d_payload_bytes;
    const std::size_t d_room;
    std::deque<bytes> d_payloads;
    std::atomic<std::uint64_t> d_waiting{ 0 }, d_sent{ 0 }, d_refused{ 0 };
};

} // namespace gr::jadce
