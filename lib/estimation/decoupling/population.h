// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/decoupling/gaussian_device.h"
#include "estimation/decoupling/working_basis.h"

namespace gr::jadce {

//! Averages over all devices on the vector channel with a given noise Q^r.
struct population_average {
    antenna_matrix error; //!< in the working basis, over the columns of H
    antenna_matrix
        user_error;         //!< in the working modes but the user's scale, summed over them
    double information = 0; //!< per column of H
};

//! A threshold on the log-odds of activity, and its rates over all devices.
struct operating_point {
    double log_odds = 0;
    detection_rates rates;
};

//! The noise that silent devices meet, over Q^r, as a log-normal law.
struct noise_spread {
    double mean = 1;
    //! Below 0 if their evidence scatters less than in Gaussian noise, as it does on short
    //! pilots: no device can hear more than all of the residual.
    double log_variance = 0;
};

//! The devices of a model, sorted into a few classes of like strength and activity.
class population
{
public:
    population(system_model model, working_basis basis);

    const system_model& model() const { return d_model; }
    const working_basis& basis() const { return d_basis; }

    population_average average(const antenna_matrix& noise) const;

    //! The rates at a threshold on the probability, or at a false-alarm rate if above 0.
    operating_point
    operate(const antenna_matrix& noise, double threshold, double false_alarm_rate) const;

    //! The threshold on the log-odds for a false-alarm rate, without the work for misses.
    double threshold_for(const antenna_matrix& noise,
                         double false_alarm_rate,
                         const noise_spread& spread = {}) const;

private:
    struct device_class {
        double count = 0;
        double activity = 0;
        double strength = 0;
        double user_scale = 0; //!< the sum of 1 / pilot energy
    };
    using rate_curve = std::function<detection_rates(double)>;

    vector_channel channel(const device_class& kind, const antenna_matrix& noise) const;
    rate_curve rates(const antenna_matrix& noise,
                     bool with_misses,
                     const noise_spread& spread = {}) const;

    system_model d_model;
    working_basis d_basis;
    gaussian_device d_gaussian;
    std::vector<device_class> d_classes;
};

} // namespace gr::jadce
