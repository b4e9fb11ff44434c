// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "phy/aloha/aloha_layout.h"
#include "phy/bursts/packet_code.h"
#include "phy/front_end/resampler.h"
#include "phy/ofdm/grid.h"
#include <iomanip>

namespace gr::jadce {
namespace aloha {
namespace {

// Of an OFDM symbol's chips. The others are scattered pilots, which follow the phase.
constexpr int data_chips = 66;

int coded_bits(const aloha_format& link)
{
    return packet_code::coded_bits(header_bytes + link.payload_bytes());
}

ofdm_grid grid_of(const aloha_format& link)
{
    const int chips = coded_bits(link) / 2 * link.spreading();
    return {
        fft_size, prefix, subcarriers, pilot_symbols, (chips + data_chips - 1) / data_chips
    };
}

} // namespace

burst_map map_of(const aloha_format& link)
{
    return { grid_of(link), coded_bits(link), link.spreading(), true };
}

int pilot_of(const aloha_format& link, int device, int counter)
{
    // Devices step through the pool at different rates, so two that meet once soon part.
    const int step = 1 + device / link.pilots() % std::max(link.pilots() - 1, 1);
    return (device + counter * step) % link.pilots();
}

bool read_message(const aloha_format& link,
                  int pilot,
                  const bytes& message,
                  aloha_packet& packet)
{
    if (message.size() < header_bytes) {
        return false;
    }
    packet.device = 256 * message[0] + message[1];
    packet.counter = 256 * message[2] + message[3];
    packet.payload.assign(message.begin() + header_bytes, message.end());
    return pilot == pilot_of(link, packet.device, packet.counter);
}

void check_radio_rate(const aloha_format& link, double radio_rate, double max_offset)
{
    // The resampler's filter needs room beside the band, and grows with the rate.
    constexpr double room = 1.1;
    constexpr double most_ratio = 128;
    const double least = std::ceil(2 * room * band_edge(max_offset / link.sample_rate()) *
                                   link.sample_rate());
    const double most = most_ratio * link.sample_rate();
    if (radio_rate != 0 && !(radio_rate >= least && radio_rate <= most)) {
        refuse(std::setprecision(10),
               "radio_rate is ",
               radio_rate,
               ": to hold the link's band, it must be from ",
               least,
               " to ",
               most);
    }
}

} // namespace aloha

aloha_format::aloha_format(int payload_bytes, int spreading, int pilots, double sample_rate)
    : d_payload_bytes(payload_bytes),
      d_spreading(spreading),
      d_pilots(pilots),
      d_sample_rate(sample_rate)
{
    check_between("payload_bytes", payload_bytes, 1, 255);
    check_between("spreading", spreading, 1, 256);
    check_between("pilots", pilots, 1, 64);
    check_between("sample_rate", sample_rate, 1.0, 1e12);
    check_burst_size(aloha::grid_of(*this));
}

int aloha_format::burst_length() const
{
    return all_symbols(aloha::grid_of(*this)) * aloha::symbol_samples;
}

Eigen::VectorXcf aloha_format::waveform(int device,
                                        const bytes& payload,
                                        int counter,
                                        double radio_rate) const
{
    check_between("device", device, 0, 65535);
    check_between("counter", counter, 0, aloha::counters - 1);
    check_payload(payload, d_payload_bytes);
    aloha::check_radio_rate(*this, radio_rate, 0);
    bytes message;
    for (const int value : { device / 256, device % 256, counter / 256, counter % 256 }) {
        message.push_back(static_cast<std::uint8_t>(value));
    }
    message.insert(message.end(), payload.begin(), payload.end());
    const int pilot = aloha::pilot_of(*this, device, counter);
    Eigen::VectorXcf burst = aloha::map_of(*this).modulate(
        pilot, packet_code(aloha::header_bytes + d_payload_bytes).encode(pilot, message));
    if (radio_rate == 0 || radio_rate == d_sample_rate) {
        return burst;
    }
    resampler filter(d_sample_rate / radio_rate, aloha::band_edge(0), 1);
    rows padded = rows::Zero(burst.size() + Eigen::Index{ 3 } * filter.reach(), 1);
    padded.middleRows(filter.reach(), burst.size()) = burst;
    return filter.run(padded);
}

} // namespace gr::jadce
