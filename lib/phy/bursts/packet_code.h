// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/crc.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/jadce/packet_format.h>

namespace gr::jadce {

//! Throws if the payload is too long.
void check_payload(const bytes& payload, int payload_bytes);

//! A CRC-32, and then the convolutional code of rate 1/2 and constraint length 7.
class packet_code
{
public:
    explicit packet_code(int payload_bytes);

    static int coded_bits(int payload_bytes);

    bytes encode(int device, const bytes& payload);
    //! The payload, if a message of payload and CRC passes.
    std::optional<bytes> check(int device, bytes message);

private:
    std::uint32_t checksum(int device, const std::uint8_t* payload, std::size_t length);

    int d_payload_bytes;
    gr::digital::crc d_crc;
    gr::fec::generic_encoder::sptr d_encoder;
};

} // namespace gr::jadce
