// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <optional>
#include <vector>

namespace gr::jadce {

/*!
 * \brief The 64 random-access preambles of an LTE or 5G NR cell (3GPP TS 38.211, 6.3.3).
 *
 * Times are in seconds and frequencies in Hz. A wrong argument throws
 * std::invalid_argument.
 */
class JADCE_API prach_config
{
public:
    static constexpr int preambles = 64;

    /*!
     * \param format     NR's "0" to "3", "A1" to "A3", "B1" to "B4", "C0", "C2" or "A1/B1"
     *        to "A3/B3", or "LTE0" to "LTE3"
     * \param root_index the first logical root: prach-RootSequenceIndex
     * \param zone       zeroCorrelationZoneConfig, from 0 to 15
     * \param spacing    of the subcarriers. 0 takes a long format's own, or else 15 kHz.
     * \param restricted_set restrictedSetConfig: "unrestricted", "A" or "B"
     * \param carrier_spacing of the uplink, which sets the step of the timing advance. 0
     *        takes 15 kHz for a long format, and `spacing` for a short one.
     * \param symbol     at which a short format starts, counted in its subframe. That may
     *        lengthen the prefix (5.3.2), and picks the A or the B of a mixed format.
     */
    explicit prach_config(const std::string& format = "0",
                          int root_index = 0,
                          int zone = 0,
                          double spacing = 0,
                          const std::string& restricted_set = "unrestricted",
                          double carrier_spacing = 0,
                          std::optional<int> symbol = std::nullopt);

    const std::string& format() const { return d_format; }
    int root_index() const { return d_root_index; }
    int zone() const { return d_zone; }
    double spacing() const { return d_spacing; }
    const std::string& restricted_set() const { return d_restricted_set; }
    double carrier_spacing() const { return d_carrier_spacing; }
    std::optional<int> symbol() const { return d_symbol; }

    //! The subcarriers: 839 or 139.
    int length() const { return d_length; }
    //! How often the sequence is sent after the prefix.
    int repeats() const { return d_repeats; }
    //! N_CS, the cyclic shift between preambles of a root. With 0, each has its own root.
    int cyclic_shift() const { return d_cyclic_shift; }
    //! The duration of the cyclic prefix.
    double prefix() const { return d_prefix; }
    //! From the start of the prefix to the end of the last repeat.
    double duration() const { return d_prefix + d_repeats / d_spacing; }
    //! The delay at which a preamble turns into another, or into itself again.
    double max_delay() const;
    //! u of each preamble's Zadoff-Chu root.
    std::vector<int> roots() const;

    //! A preamble on its subcarriers, from the lowest up. Each has magnitude 1.
    Eigen::VectorXcd sequence(int preamble) const;

    /*!
     * \brief A preamble's samples, of mean power 1.
     *
     * \param center the frequency of the middle subcarrier
     * \param delay  the silence before the prefix, which need not be whole samples
     */
    std::vector<std::complex<float>>
    waveform(int preamble, double sample_rate, double center = 0, double delay = 0) const;

private:
    std::string d_format;
    int d_root_index;
    int d_zone;
    double d_spacing = 0;
    std::string d_restricted_set;
    double d_carrier_spacing = 0;
    std::optional<int> d_symbol;
    int d_length = 0;
    int d_repeats = 0;
    int d_cyclic_shift = 0;
    double d_prefix = 0;
};

} // namespace gr::jadce
