// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

namespace gr::jadce {

/*!
 * The power of each device, from the few frames in which it speaks.
 *
 * Log-powers are shrunk towards their common mean by an analysis of variance: as far as
 * devices differ by more than one device fades. Equal devices therefore stay equal.
 */
class gain_learner
{
public:
    explicit gain_learner(int devices);

    //! A sighting of a device at this power, measured on `dof` independent fades.
    void add(int device, double power, double dof, double forgetting);

    //! The power of each device, or nothing while they cannot be told from equal.
    vector powers() const;

private:
    vector d_sightings;
    vector d_log_power;
    double d_fading = 0; //!< the pooled squared spread of sightings about their device
    double d_fading_weight = 0;
};

} // namespace gr::jadce
