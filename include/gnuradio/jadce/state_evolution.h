// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>
#include <string>

namespace gr::jadce {

struct evolution_options {
    int iterations = 20;
    //! A device counts as active above this probability.
    double threshold = 0.5;
    //! If above 0, the threshold is set to give this rate among silent devices.
    double false_alarm_rate = 0;
    /*!
     * "iid" is the paper's analysis, and "actual" uses the spectrum and the column norms of
     * these pilots. "auto" takes "iid" only for pilots that look IID.
     */
    std::string pilots = "auto";
};

//! All but `nmse` describe the last iteration.
struct evolution_result {
    vector nmse;                 //!< one value an iteration
    matrix error_covariance;     //!< of a row of X, averaged over the devices
    matrix equivalent_noise;     //!< Q^r, for a pilot of the mean energy
    double missed_detection = 0; //!< the share of active devices that are missed
    double false_alarm = 0;      //!< the share of silent devices that are reported
    double threshold = 0.5;      //!< the probability that gives these rates
};

//! Predicts the solver's error without running it. The result is deterministic.
JADCE_API evolution_result state_evolution(const system_model& model,
                                           const evolution_options& options = {});
JADCE_API evolution_result state_evolution(const system_model& model, int iterations);

} // namespace gr::jadce
