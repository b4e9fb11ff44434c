// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/packets/packet_code.h"
#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>
#include <algorithm>

namespace gr::jadce {
namespace {

constexpr int crc_bytes = 4;
constexpr int constraint_length = 7;
// 133 and 171 in octal, with their bits reversed as gr-fec wants them.
std::vector<int> polynomials() { return { 109, 79 }; }

int message_bits(int payload_bytes) { return 8 * (payload_bytes + crc_bytes); }

} // namespace

packet_code::packet_code(int payload_bytes)
    : d_payload_bytes(payload_bytes),
      d_crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, true, true)
{
}

int packet_code::coded_bits(int payload_bytes)
{
    return 2 * (message_bits(payload_bytes) + constraint_length - 1);
}

std::uint32_t
packet_code::checksum(int device, const std::uint8_t* payload, std::size_t length)
{
    bytes covered{ static_cast<std::uint8_t>(device / 256),
                   static_cast<std::uint8_t>(device % 256) };
    std::copy_n(payload, length, std::back_inserter(covered));
    return d_crc.compute(covered);
}

bytes packet_code::encode(int device, const bytes& payload)
{
    bytes message = payload;
    message.resize(d_payload_bytes);
    const std::uint32_t sum = checksum(device, payload.data(), payload.size());
    for (unsigned byte = crc_bytes; byte-- > 0;) {
        message.push_back(static_cast<std::uint8_t>(sum >> (8 * byte)));
    }
    bytes bits(8 * message.size());
    for (std::size_t n = 0; n < bits.size(); ++n) {
        bits[n] = (message[n / 8] >> (7 - n % 8)) & 1U;
    }
    bytes coded(coded_bits(d_payload_bytes));
    gr::fec::code::cc_encoder::make(message_bits(d_payload_bytes),
                                    constraint_length,
                                    2,
                                    polynomials(),
                                    0,
                                    CC_TERMINATED)
        ->generic_work(bits.data(), coded.data());
    return coded;
}

std::optional<bytes> packet_code::decode(int device, const Eigen::VectorXf& soft_bits)
{
    if (!d_viterbi) {
        d_viterbi = gr::fec::code::cc_decoder::make(message_bits(d_payload_bytes),
                                                    constraint_length,
                                                    2,
                                                    polynomials(),
                                                    0,
                                                    0,
                                                    CC_TERMINATED);
    }
    // The decoder keeps only the top bits of each byte, so the usual value must be large.
    constexpr float usual_code = 64;
    const float usual = soft_bits.cwiseAbs().mean();
    if (!(usual > 0)) {
        return std::nullopt;
    }
    Eigen::Array<std::uint8_t, Eigen::Dynamic, 1> codes =
        (128 - usual_code / usual * soft_bits.array()).max(0).min(255).cast<std::uint8_t>();
    bytes bits(message_bits(d_payload_bytes));
    d_viterbi->generic_work(codes.data(), bits.data());

    bytes message(bits.size() / 8);
    for (std::size_t n = 0; n < bits.size(); ++n) {
        message[n / 8] |= (bits[n] & 1U) << (7 - n % 8);
    }
    std::uint32_t sum = 0;
    for (std::size_t n = d_payload_bytes; n < message.size(); ++n) {
        sum = sum << 8U | message[n];
    }
    // The CRC does not cover the padding, and so tells how many of the last zeros are that.
    for (std::size_t length = d_payload_bytes;; --length) {
        if (checksum(device, message.data(), length) == sum) {
            message.resize(length);
            return message;
        }
        if (length == 0 || message[length - 1] != 0) {
            return std::nullopt;
        }
    }
}

} // namespace gr::jadce
