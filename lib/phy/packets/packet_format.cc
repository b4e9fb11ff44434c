// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/arguments.h"
#include "phy/bursts/burst_map.h"
#include "phy/bursts/packet_code.h"
#include "phy/ofdm/element_reader.h"
#include "phy/ofdm/grid.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/pilots.h>
#include <algorithm>

namespace gr::jadce {
namespace {

//! With the usual grid: 2 us of delay, the spread of TDLC300, and 200 Hz.
propagation usual_propagation(const packet_format& link)
{
    const double prefix = link.ofdm().prefix / link.sample_rate();
    propagation usual;
    // The beacon's own paths make the frame seem a little late.
    usual.min_delay = -prefix / 16;
    usual.max_delay = 7 * prefix / 16;
    usual.max_offset = link.sample_rate() / link.ofdm().fft_size / 75;
    usual.paths = prefix > 0 ? exponential_paths(prefix / 16) : path_profile{};
    return usual;
}

//! The limits of the burst's parts speak of sizes that follow from these arguments.
void check_burst(const packet_format& link)
{
    const ofdm_grid& grid = link.ofdm();
    try {
        check_grid(grid);
        check_burst_size(grid);
        link.frame_format(0, 0, link.burst_length());
    } catch (const std::invalid_argument& limit) {
        const std::string cause = limit.what();
        refuse("payload_bytes is ",
               link.payload_bytes(),
               ", spreading is ",
               link.spreading(),
               ", subcarriers is ",
               grid.subcarriers,
               " and symbols is ",
               grid.symbols,
               ", which make too long a burst: ",
               cause.substr(0, cause.find(": lower")));
    }
}

} // namespace

packet_format::packet_format(int devices,
                             int payload_bytes,
                             int spreading,
                             double sample_rate,
                             const ofdm_grid& ofdm)
    : d_devices(devices),
      d_payload_bytes(payload_bytes),
      d_spreading(spreading),
      d_sample_rate(sample_rate),
      d_ofdm(ofdm)
{
    check_between("devices", devices, 1, 65536);
    check_between("payload_bytes", payload_bytes, 1, 4096);
    check_between("spreading", spreading, 1, 256);
    check_between("sample_rate", sample_rate, 1.0, 1e12);
    check_grid(ofdm);
    const int chips = coded_bits() / 2 * spreading;
    d_ofdm.data_symbols = (chips + ofdm.subcarriers - 1) / ofdm.subcarriers;
    check_burst(*this);
}

int packet_format::burst_length() const
{
    return all_symbols(d_ofdm) * (d_ofdm.fft_size + d_ofdm.prefix);
}

int packet_format::coded_bits() const { return packet_code::coded_bits(d_payload_bytes); }

Eigen::VectorXcf packet_format::waveform(int device, const bytes& payload) const
{
    check_payload(payload, d_payload_bytes);
    return modulate(device, packet_code(d_payload_bytes).encode(device, payload));
}

Eigen::VectorXcf packet_format::modulate(int device, const bytes& bits) const
{
    check_between("device", device, 0, d_devices - 1);
    if (bits.size() != static_cast<std::size_t>(coded_bits()) ||
        *std::max_element(bits.begin(), bits.end()) > 1) {
        refuse("bits has ",
               bits.size(),
               " values: it must have ",
               coded_bits(),
               ", each 0 or 1");
    }
    return burst_map(*this).modulate(device, bits);
}

frame_format packet_format::frame_format(int beacon_length,
                                         int guard,
                                         std::int64_t period,
                                         double start_time) const
{
    return jadce::frame_format(
        beacon_length, guard, period, d_sample_rate, start_time, d_ofdm);
}

system_model packet_format::model(int antennas, const std::optional<propagation>& air) const
{
    // A load that the pilots carry with ease.
    constexpr double rows_a_device = 16;
    const jadce::frame_format layout = frame_format(0, 0, burst_length());
    const propagation placed = layout.propagation(air.value_or(usual_propagation(*this)));
    check_prefix(layout, placed);
    const double length = layout.length();
    const double activity = std::min(0.5, length / rows_a_device / d_devices);
    check_between("antennas", antennas, 1, most_antennas);
    try {
        return {
            std::sqrt(length) * gold_pilots(layout.length(), d_devices),
            // Given gains are not learned, as a device's power may change with each packet.
            bernoulli_gaussian(activity, 1.0, 1.0),
            gaussian_receiver(1.0),
            { antennas, number_field::complex, placed }
        };
    } catch (const std::invalid_argument& limit) {
        // The model's limits speak of pilots and of a propagation, which follow from these.
        refuse("subcarriers is ",
               d_ofdm.subcarriers,
               ", symbols is ",
               d_ofdm.symbols,
               air ? "" : ", prefix is " + std::to_string(d_ofdm.prefix),
               " and devices is ",
               d_devices,
               ", which make too large a model: ",
               limit.what());
    }
}

} // namespace gr::jadce
