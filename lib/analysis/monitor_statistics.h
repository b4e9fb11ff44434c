// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analysis/recurrence.h"
#include <gnuradio/jadce/monitor_results.h>
#include <gnuradio/jadce/system_model.h>
#include <optional>
#include <string>

namespace gr::jadce {

//! A prediction, with the model that it is for.
struct expectation {
    system_model model;
    monitor_prediction predicted;
};

//! What the solver says of its own work, as in estimate_result.
struct self_assessment {
    double nmse = 1;
    double error = 0;
    double residual = 1;
    bool found_any = true; //!< whether it took any device for active
    std::string out_of_range = {};
    std::string advice = {};
};

//! An estimate set against the true rows.
struct truth_score {
    double error = 0;
    double power = 0;
    int active = 0;
    int misses = 0;
    int false_alarms = 0;
};

truth_score score_against_truth(const system_model& model,
                                const rows_view& estimate,
                                const mask& decisions,
                                const rows_view& truth);

struct frame_observation {
    std::optional<self_assessment> own;
    std::optional<truth_score> truth;
    //! False around a change of settings, when the prediction may not be for this frame.
    bool settled = true;
};

//! Whether nobody sent in the frame, so that it has no NMSE.
bool is_idle(const frame_observation& frame, const system_model& model);

//! Keeps the totals, and decides when frames have parted from their prediction.
class monitor_statistics
{
public:
    //! Returns the frame's NMSE: measured, or else the solver's own, or else 1. An idle
    //! frame repeats the last, or at first the prediction.
    double add(const frame_observation& frame, const expectation& expected);

    monitor_totals totals() const;
    void reset_totals() { d_sums = {}; }

    bool alarm() const { return !d_cause.empty(); }
    //! What raised the alarm, such as "residual high".
    const std::string& cause() const { return d_cause; }
    //! While it is up: what the estimator has lately advised, if anything.
    const std::string& advice() const { return d_advised; }

private:
    //! Page's two-sided cumulative sum on a deviation in dB.
    struct drift_test {
        //! A steady deviation of up to `slack_db` is no evidence.
        void add(double deviation_db, double slack_db, double least_spread_db);
        double high = 0;
        double low = 0;
        double spread_db = 0; //!< the standard deviation from frame to frame
        std::optional<double> last_db;
    };

    struct sums {
        monitor_totals counts;
        double error = 0;
        double power = 0;
        double predicted_error = 0;
        double expected_power = 0;
        double residual = 0;
        double assessed = 0;
        double silent = 0;
        double predicted_misses = 0;
        double predicted_false_alarms = 0;
    };

    void judge(const frame_observation& frame, double nmse, const expectation& expected);
    void update_alarm();

    sums d_sums;
    std::optional<double> d_last_nmse;
    drift_test d_nmse;
    drift_test d_residual;
    recurrence d_limit;
    recurrence d_advice;
    std::string d_cause;
    std::string d_advised;
};

//! The largest change in dB from one model to the other: of activity, signal or noise.
double model_distance_db(const system_model& a, const system_model& b);

//! 10 log10 of a ratio, held within 300 dB of 0 so that it is always finite.
double bounded_db(double ratio);

} // namespace gr::jadce
