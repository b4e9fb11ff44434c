// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/jadce/system_model.h>
#include <optional>

namespace gr::jadce {

using bytes = std::vector<std::uint8_t>;

/*!
 * \brief An OFDM burst of a device's pilot and its coded, spread payload.
 *
 * docs/packets.md defines the burst. A wrong argument throws std::invalid_argument.
 */
class JADCE_API packet_format
{
public:
    /*!
     * \param payload_bytes the longest payload
     * \param spreading     the resource elements that carry each QPSK symbol
     * \param ofdm          the grid and its pilot symbols; the data symbols follow from the
     * rest
     */
    explicit packet_format(int devices = 400,
                           int payload_bytes = 26,
                           int spreading = 4,
                           double sample_rate = 1.92e6,
                           const ofdm_grid& ofdm = { 128 });

    int devices() const { return d_devices; }
    int payload_bytes() const { return d_payload_bytes; }
    int spreading() const { return d_spreading; }
    double sample_rate() const { return d_sample_rate; }
    const ofdm_grid& ofdm() const { return d_ofdm; }

    //! The samples of a burst.
    int burst_length() const;
    //! The bits that a burst carries: the payload's and its CRC's, coded.
    int coded_bits() const;

    //! One burst, of unit mean power. The payload may be shorter than payload_bytes().
    Eigen::VectorXcf waveform(int device, const bytes& payload) const;
    //! The same for coded_bits() bits of your own code, each 0 or 1.
    Eigen::VectorXcf modulate(int device, const bytes& bits) const;

    //! Frames whose slot is a burst.
    jadce::frame_format frame_format(int beacon_length = 256,
                                     int guard = 16,
                                     std::int64_t period = 0,
                                     double start_time = 0) const;

    /*!
     * \brief The pilots' model, for the blocks that take one. Its powers are first guesses.
     *
     * \param air in seconds and Hz. By default, delays and paths share the prefix, and
     * offsets reach 1/75 of the subcarrier spacing.
     */
    system_model model(int antennas, const std::optional<propagation>& air = {}) const;

private:
    int d_devices;
    int d_payload_bytes;
    int d_spreading;
    double d_sample_rate;
    ofdm_grid d_ofdm;
};

} // namespace gr::jadce
