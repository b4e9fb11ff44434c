// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/jadce/aloha_solver.h>

namespace gr::jadce {

/*!
 * \brief Turns a radio's streams into the packets of all the devices that it hears.
 *
 * The port `pdus` has a PDU for each packet. The port `report` tells of bursts that were
 * not decoded, of overflows, of faults, and of the level and the load. docs/aloha.md lists
 * their keys.
 */
class JADCE_API aloha_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<aloha_decoder>;

    //! \param vectors one input of sample vectors, in place of an input for each antenna
    static sptr make(const aloha_format& link,
                     int antennas = 1,
                     const aloha_options& options = {},
                     bool vectors = false);

    virtual std::uint64_t packets() const = 0;
    virtual std::uint64_t undecoded() const = 0;
    virtual std::uint64_t overflows() const = 0;
    //! The faults seen so far, one for each cause.
    virtual std::vector<timing_finding> findings() const = 0;
};

} // namespace gr::jadce
