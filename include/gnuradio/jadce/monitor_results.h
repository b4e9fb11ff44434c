// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>

namespace gr::jadce {

//! What the analysis expects of a frame.
struct monitor_prediction {
    double nmse = 1;             //!< by state evolution
    double missed_detection = 0; //!< the share of active devices that are missed
    double false_alarm = 0;      //!< the share of silent devices that are reported
    double optimal_nmse = 1;     //!< the Bayes optimum, by the replica analysis
    bool stuck = false;          //!< EP stops at a fixed point that is worse than that
};

//! Each NMSE is a ratio of sums over frames. The counts of devices need the true rows.
struct monitor_totals {
    std::uint64_t frames = 0;
    //! Measured against the true rows, or without them the estimator's own.
    double nmse = 1;
    double predicted_nmse = 1;
    double residual = 1; //!< the mean of the estimator's residual

    std::uint64_t active = 0;
    std::uint64_t misses = 0;
    std::uint64_t false_alarms = 0;
    double missed_detection = 0;
    double false_alarm = 0;
    double predicted_missed_detection = 0;
    double predicted_false_alarm = 0;

    std::uint64_t alarms = 0; //!< how often the alarm has risen
    bool alarm = false;       //!< whether it is up
    std::string advice;       //!< while it is: what to change, if the frames show that
};

} // namespace gr::jadce
