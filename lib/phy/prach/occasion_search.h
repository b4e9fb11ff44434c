// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/noise/periodogram.h"
#include "phy/prach/search/cluster_search.h"
#include "phy/prach/search/path_search.h"

namespace gr::jadce::prach {

//! Finds the bursts in an occasion's subcarriers: path by path, again if the noise turns
//! out to be coloured, and as clusters if they are a crowd in multipath.
class occasion_search
{
public:
    occasion_search(const prach_config& config,
                    double center,
                    double false_alarm_rate,
                    const prach_limits& limits);

    //! Grants the work for an occasion, which all runs on it share.
    void begin() { d_work_left = d_most_work; }
    //! \param quiet the noise is surely no more than this, or infinity
    //! \param gains on the subcarriers if those are known, with a mean square of 1
    prach_status
    run(const prach_subcarriers& subcarriers, double quiet, const vector& gains = {});
    //! The frame whose fit the bursts are from.
    const path_frame& frame() const { return *d_last; }

    zone_map zones;
    sidelobe_mask mask;
    arrivals found;

private:
    bool whiten_subcarriers();
    bool is_overloaded(double quiet, double chance) const;
    bool is_multipath_crowd() const;

    prach_config d_config;
    double d_most_work;
    double d_work_left = 0;
    path_frame d_frame;
    path_search d_paths;
    std::optional<cluster_search> d_clusters; //!< made for the first crowd
    const path_frame* d_last = &d_frame;
    periodogram d_spectrum;
};

} // namespace gr::jadce::prach
