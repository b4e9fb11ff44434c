// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/bursts/packet_code.h"
#include "base/checks.h"
#include "kernels/trellis.h"
#include <gnuradio/fec/cc_encoder.h>
#include <algorithm>

namespace gr::jadce {
namespace {

constexpr int crc_bytes = 4;

int message_bits(int payload_bytes) { return 8 * (payload_bytes + crc_bytes); }

} // namespace

void check_payload(const bytes& payload, int payload_bytes)
{
    if (payload.size() > static_cast<std::size_t>(payload_bytes)) {
        refuse("the payload has ",
               payload.size(),
               " bytes, but payload_bytes is ",
               payload_bytes);
    }
}

packet_code::packet_code(int payload_bytes)
    : d_payload_bytes(payload_bytes),
      d_crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, true, true),
      d_encoder(gr::fec::code::cc_encoder::make(
          message_bits(payload_bytes),
          kernels::code_memory + 1,
          2,
          { kernels::code_generators.begin(), kernels::code_generators.end() },
          0,
          CC_TERMINATED))
{
}

int packet_code::coded_bits(int payload_bytes)
{
    return 2 * (message_bits(payload_bytes) + kernels::code_memory);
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
    d_encoder->generic_work(bits.data(), coded.data());
    return coded;
}

std::optional<bytes> packet_code::check(int device, bytes message)
{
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
