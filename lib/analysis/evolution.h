// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/decoupling/population.h"
#include <string>

namespace gr::jadce {

//! The solver's covariances from one iteration to the next, in the working basis.
//! State evolution follows them, and the replica analysis weighs their fixed points.
class evolution
{
public:
    //! \param pilots "auto", "iid" or "actual"
    evolution(const system_model& model, const std::string& pilots);

    //! Starts from an error that is this share of the prior's power.
    void start(double variance);
    //! Scales the error that the next iteration starts from.
    void scale_variance(double factor);
    //! Starts where the solver does.
    void start_uninformed();

    //! One iteration. Returns true once more of them would change nothing.
    bool advance();

    const population& devices() const { return d_devices; }
    const antenna_matrix& noise() const { return d_device_noise; }
    double nmse() const;
    matrix error_covariance() const;
    matrix equivalent_noise() const;

    //! The replica potential in nats per device. At a fixed point it is stationary, and at
    //! the best one it is the mutual information.
    double information() const;
    //! The entropy of Y given Z, in nats per device.
    double noise_entropy() const;

private:
    evolution(const std::string& pilots, const system_model& white);

    void step();
    receiver_average observe(const antenna_matrix& error) const;

    bool d_iid;
    population d_devices;
    antenna_matrix
        d_variance; //!< of X, as the pilots get it: Q^x if IID, else the extrinsic part
    antenna_matrix d_sample_variance; //!< Q^z

    // The last iteration.
    antenna_matrix d_variance_used;
    antenna_matrix d_sample_variance_used;
    antenna_matrix d_sample_noise;
    antenna_matrix d_device_noise; //!< Q^r
    double d_entropy = 0;
    double d_drift = 0; //!< of the error's trace
    population_average d_average;
};

} // namespace gr::jadce
