// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_cell.h>
#include <gnuradio/sync_block.h>

namespace gr::jadce {

//! \brief Sends a preamble in each PRACH occasion, and zeros in between.
class JADCE_API prach_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<prach_source>;

    /*!
     * \param start     seconds from the first sample to the first preamble, with its delay
     * \param period    seconds from one occasion to the next; 0 for just one
     * \param center    the frequency of the middle subcarrier, in Hz
     * \param amplitude the root of a preamble's mean power
     * \param occasions how many to send; 0 never stops
     */
    static sptr make(const prach_config& config,
                     double sample_rate,
                     int preamble,
                     double start = 0,
                     double period = 0.01,
                     double center = 0,
                     double amplitude = 1,
                     std::int64_t occasions = 0);

    /*!
     * \brief Sends in each of a cell's occasions with this frequency index.
     *
     * \param start  seconds from the first sample to the start of frame 0, with the delay
     * \param center the middle of the carrier, in Hz
     */
    static sptr make(const prach_cell& cell,
                     double sample_rate,
                     int preamble,
                     double start = 0,
                     double center = 0,
                     double amplitude = 1,
                     std::int64_t occasions = 0,
                     int frequency_index = 0);

    //! These take effect at the next occasion.
    virtual void set_preamble(int preamble) = 0;
    virtual void set_amplitude(double amplitude) = 0;
};

} // namespace gr::jadce
