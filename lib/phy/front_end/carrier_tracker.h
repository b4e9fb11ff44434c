// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <vector>

namespace gr::jadce {

/*!
 * \brief Chooses the few CFOs at which the beacon is sought.
 *
 * They lie around zero, or around a carrier that was found beyond `max_offset`. While no
 * beacon is heard, more are proposed: the beacon is real, so that its square has a line at
 * twice the carrier, whatever the timing.
 */
class carrier_tracker
{
public:
    carrier_tracker(int beacon_length, double max_offset);

    //! The distance between trial offsets: at worst 1.3 dB of the match is lost.
    static double spacing(int beacon_length) { return 0.6 / beacon_length; }

    std::vector<double> trials() const;
    //! The trials for the beacons that start in the first half of these 2B sample vectors.
    std::vector<double> hunt(const matrix& samples) const;
    //! The most that hunt() gives.
    int most_trials() const;

    //! Takes the carrier of a beacon. Returns true if that changed the trials.
    bool follow(double carrier);
    //! Whether the trials around zero miss this carrier.
    bool is_far(double carrier) const;

private:
    void add_trials(double centre, std::vector<double>& offsets) const;

    int d_length;
    int d_each_side;
    double d_centre = 0;
};

} // namespace gr::jadce
