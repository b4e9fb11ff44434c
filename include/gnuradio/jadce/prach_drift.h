// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_solver.h>

namespace gr::jadce {

/*!
 * \brief Watches the occasions for a delay that drifts, which shows a clock error.
 *
 * A receiver that does not share the cell's clock sees a phone's delay walk through the
 * zones, and so its preamble through the numbers.
 */
class JADCE_API prach_drift
{
public:
    explicit prach_drift(const prach_config& config);

    //! Takes the delays and powers of a result, and the seconds at which its occasion
    //! began.
    void
    add(double time, const std::vector<double>& delays, const std::vector<double>& powers);

    //! By how much the sample clock is fast, as a share: 1e-6 is 1 ppm. It is 0 until a
    //! delay has drifted plainly.
    double clock_error() const { return d_error; }

private:
    //! A straight line through one phone's delays, by Welford's updates.
    struct track {
        void add(double time, double delay);
        double slope() const { return time_squares > 0 ? products / time_squares : 0; }

        double count = 0;
        double strays = 0; //!< delays that were off the line
        double first_time = 0;
        double mean_time = 0;
        double mean_delay = 0;
        double time_squares = 0;
        double products = 0;
    };

    double d_sample; //!< of the sequence, in seconds
    double d_zone;
    track d_track;
    double d_longest = 0; //!< the count of the track that gave the error
    double d_error = 0;
};

} // namespace gr::jadce
