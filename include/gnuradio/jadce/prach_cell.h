// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_config.h>
#include <cstdint>

namespace gr::jadce {

//! One PRACH occasion of a cell.
struct prach_occasion {
    int frame = 0;    //!< the system frame number, from 0 to 1023
    int subframe = 0; //!< in that frame
    int slot = 0;     //!< in that frame, at the preamble's spacing or else 15 kHz
    int symbol = 0;   //!< the first, in that slot
    int frequency_index = 0;
    int ra_rnti = 0;     //!< to which the random-access response is addressed
    double start = 0;    //!< in seconds from the start of frame 0
    double center = 0;   //!< of the middle subcarrier, in Hz from the middle of the carrier
    prach_config config; //!< with this occasion's own prefix
};

/*!
 * \brief A cell's PRACH occasions, from the numbers that it broadcasts.
 *
 * It covers NR in FR1, and LTE with FDD. A wrong argument throws std::invalid_argument.
 */
class JADCE_API prach_cell
{
public:
    /*!
     * \param configuration_index prach-ConfigurationIndex, or LTE's prach-ConfigIndex
     * \param resource_blocks     of the uplink carrier
     * \param frequency_start     the first occasion's lowest resource block, counted from
     *        the carrier's: msg1-FrequencyStart, or LTE's prach-FreqOffset
     * \param frequency_occasions msg1-FDM: 1, 2, 4 or 8
     * \param duplex              "fdd" or "tdd"
     * \param carrier_spacing     of the uplink. 0 takes `spacing` for a short format, or
     *        else 15 kHz.
     * \param spacing             msg1-SubcarrierSpacing. 0 takes a long format's own, or
     *        else the carrier's.
     * \param standard            "nr" or "lte"
     *
     * The rest is as for prach_config.
     */
    prach_cell(int configuration_index,
               int root_index,
               int zone,
               int resource_blocks,
               int frequency_start = 0,
               int frequency_occasions = 1,
               const std::string& duplex = "fdd",
               double carrier_spacing = 0,
               double spacing = 0,
               const std::string& restricted_set = "unrestricted",
               const std::string& standard = "nr");

    int configuration_index() const { return d_configuration_index; }
    int resource_blocks() const { return d_resource_blocks; }
    int frequency_start() const { return d_frequency_start; }
    int frequency_occasions() const { return d_frequency_occasions; }
    const std::string& duplex() const { return d_duplex; }
    const std::string& standard() const { return d_standard; }
    //! The preambles, with no starting symbol.
    const prach_config& config() const { return d_config; }

    //! The seconds after which the occasions repeat, and how many lie within them.
    double period() const;
    int occasions() const { return static_cast<int>(d_occasions.size()); }
    //! They count from frame 0, by time and then by frequency. Negative ones precede it.
    prach_occasion occasion(std::int64_t number) const;

private:
    int d_configuration_index;
    int d_resource_blocks;
    int d_frequency_start;
    int d_frequency_occasions;
    std::string d_duplex;
    std::string d_standard;
    prach_config d_config;
    int d_frames = 1;                        //!< in a period
    std::vector<prach_occasion> d_occasions; //!< of the first
};

} // namespace gr::jadce
