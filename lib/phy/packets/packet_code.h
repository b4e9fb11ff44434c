// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/crc.h>
#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/jadce/packet_format.h>

namespace gr::jadce {

//! A CRC-32, and then the convolutional code of rate 1/2 and constraint length 7.
class packet_code
{
public:
    explicit packet_code(int payload_bytes);

    static int coded_bits(int payload_bytes);

    bytes encode(int device, const bytes& payload);
    //! \param soft_bits log(P(0) / P(1)) of each coded bit
    std::optional<bytes> decode(int device, const Eigen::VectorXf& soft_bits);

private:
    std::uint32_t checksum(int device, const std::uint8_t* payload, std::size_t length);

    int d_payload_bytes;
    gr::digital::crc d_crc;
    gr::fec::generic_decoder::sptr d_viterbi; //!< made when first needed
};

} // namespace gr::jadce
