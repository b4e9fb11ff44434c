// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/beliefs.h"
#include "estimation/posterior/estimator.h"

// The covariance of a frame across the antennas has L^2 entries, and so can tell apart more
// active devices than there are samples. After S. Haghighatshoar, P. Jung and G. Caire,
// "Improved Scaling Law for Activity Detection in Massive MIMO Systems".
namespace gr::jadce {

//! The log-likelihood ratio of a device at `power` against silence, for each complex
//! sample. Its matched filter hears the energy `heard`, and would hear `others` without it.
inline double power_log_ratio(double heard, double others, double power)
{
    return heard / others * power / (power + others) - std::log1p(power / others);
}

//! A frame whose column m is Gaussian with covariance snr(m) H diag(powers) H^H + I.
class covariance_frame
{
public:
    //! `y` is a Gaussian observation of H X. The model and the basis outlive this.
    covariance_frame(const system_model& model,
                     const working_basis& basis,
                     const belief& y);

    // A search needs one covariance for all modes, H diag(powers) H^H + noise() I.
    double noise() const { return d_noise; }
    //! How many modes share it.
    int snapshots() const { return d_snapshots; }
    //! Their sample covariance is root()^H root().
    const matrix& root() const { return d_root; }

    //! The pilots of these devices at unit norm. With positions, their strongest modes
    //! there.
    matrix pilots(const std::vector<int>& devices,
                  const std::vector<delay_cfo>& at = {}) const;

    //! Sets the mean and the error of `x` to those of the linear MMSE estimate, given the
    //! powers. Also sets the residual and, with `sightings` to hold it, a learner's
    //! evidence.
    void conclude(const vector& powers,
                  device_belief& x,
                  estimate_result& result,
                  frame_evidence& evidence,
                  planes* sightings = nullptr,
                  const std::vector<delay_cfo>& at = {}) const;

private:
    const system_model& d_model;
    const working_basis& d_basis;
    antenna_matrix d_to; //!< from the working basis to modes with white noise
    antenna_matrix d_from;
    vector d_snr;
    matrix d_frame;
    matrix d_root;
    int d_snapshots = 0;
    double d_noise = 1;
};

//! Finds the devices' powers from that covariance.
class power_search
{
public:
    virtual ~power_search() = default;
    //! Returns the probability that has changed sides, over that of all devices.
    virtual double sweep() = 0;
    virtual vector powers() const = 0;
    virtual std::vector<float> log_odds() const = 0;
    //! Of each device. None on a flat channel.
    virtual std::vector<delay_cfo> positions() const { return {}; }
    //! For each device, the chance that silence would sound as loud. None if unknown.
    virtual vector p_values() const { return {}; }
};

} // namespace gr::jadce
