// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_solver.h>

namespace gr::jadce {

/*!
 * \brief Searches all of a cell's PRACH occasions in a stretch of samples.
 *
 * One receiver serves one thread at a time. A wrong argument throws std::invalid_argument.
 */
class JADCE_API prach_receiver
{
public:
    //! \param center the middle of the carrier in the samples, in Hz. The rest is as for
    //! prach_solver.
    prach_receiver(const prach_cell& cell,
                   double sample_rate,
                   int antennas = 1,
                   double center = 0,
                   double false_alarm_rate = prach_solver::default_false_alarm_rate,
                   const prach_limits& limits = {});

    int antennas() const { return d_solvers.front().antennas(); }

    /*!
     * \brief A result for each occasion that starts within the rows, with its `occasion`.
     *
     * \param start seconds from the first row to the start of frame 0, which may be
     * negative
     */
    std::vector<prach_result> detect(const rows_view& received, double start = 0);

private:
    prach_cell d_cell;
    double d_rate;
    double d_center;
    std::vector<prach_solver> d_solvers;
};

} // namespace gr::jadce
