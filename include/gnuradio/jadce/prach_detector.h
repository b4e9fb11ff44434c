// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/jadce/prach_solver.h>

namespace gr::jadce {

/*!
 * \brief Finds the preambles of each PRACH occasion in a stream of rows.
 *
 * The port `report` has a dictionary for each occasion: `occasion`, `row`, `status`, and
 * the other fields of a prach_result. With a cell it also has `frame`, `subframe`, `slot`,
 * `symbol`, `frequency_index` and `ra_rnti`. Occasions that an overflow or the stream's end
 * has cut have the status "overflow" or "incomplete", no preambles, and a `count`. A break
 * of unknown length gives the status "time_lost", and no more reports until rx_time tells
 * the time.
 */
class JADCE_API prach_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<prach_detector>;

    /*!
     * \param start  seconds from the first row to the first occasion
     * \param period seconds from one occasion to the next; 0 for just one
     * \param threads that search occasions side by side, with the same results
     * \param drop_late drop the occasions that find all threads behind, with the status
     * "late"
     *
     * The rest is as for prach_solver.
     */
    static sptr make(const prach_config& config,
                     double sample_rate,
                     int antennas = 1,
                     double start = 0,
                     double period = 0.01,
                     double center = 0,
                     double false_alarm_rate = prach_solver::default_false_alarm_rate,
                     int threads = 1,
                     bool drop_late = false,
                     const prach_limits& limits = {});

    /*!
     * \brief Covers all occasions of a cell.
     *
     * \param start  seconds from the first row to the start of frame 0, which may be
     * negative \param center the middle of the carrier in the stream, in Hz
     */
    static sptr make(const prach_cell& cell,
                     double sample_rate,
                     int antennas = 1,
                     double start = 0,
                     double center = 0,
                     double false_alarm_rate = prach_solver::default_false_alarm_rate,
                     int threads = 1,
                     bool drop_late = false,
                     const prach_limits& limits = {});

    //! The occasions that were searched.
    virtual std::uint64_t occasions() const = 0;
    //! Those that were cut, or came too late.
    virtual std::uint64_t dropped() const = 0;
    //! The faults seen so far, one for each cause.
    virtual std::vector<timing_finding> findings() const = 0;
};

} // namespace gr::jadce
