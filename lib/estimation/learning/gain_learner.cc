// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/learning/gain_learner.h"

namespace gr::jadce {

gain_learner::gain_learner(int devices)
    : d_sightings(vector::Zero(devices)), d_log_power(vector::Zero(devices))
{
}

void gain_learner::add(int device, double power, double dof, double forgetting)
{
    // The log of a Gamma variable has this bias and this variance.
    const double seen = std::log(power) + 1 / (2 * dof);
    const double rayleigh = (1 + 1 / (2 * dof)) / dof;
    const double past = forgetting * d_sightings(device);
    const double surprise = seen - d_log_power(device);
    d_sightings(device) = past + 1;
    d_log_power(device) += surprise / (past + 1);

    // Real channels may fade more than Rayleigh's, which only a second sighting shows.
    const double weight = past > 0 ? 1 : 0.1;
    const double keep =
        std::pow(forgetting, 10.0 / static_cast<double>(d_sightings.size()));
    d_fading = keep * d_fading +
               weight * (past > 0 ? surprise * surprise * past / (past + 1) : rayleigh);
    d_fading_weight = keep * d_fading_weight + weight;
}

vector gain_learner::powers() const
{
    const Eigen::ArrayXd seen = (d_sightings.array() > 0).cast<double>();
    const double count = seen.sum();
    if (count < 4) {
        return {};
    }
    const double fading = d_fading / d_fading_weight;
    const double mean = (seen * d_log_power.array()).sum() / count;
    const Eigen::ArrayXd offsets = seen * (d_log_power.array() - mean);
    const double by_chance = fading * (seen / d_sightings.array().max(1)).sum() / count;
    const double spread = offsets.square().sum() / (count - 1) - by_chance;
    if (spread < 4 * by_chance * std::sqrt(2 / count + 2 / d_fading_weight)) {
        return {};
    }
    const Eigen::ArrayXd variance = 1 / (1 / spread + d_sightings.array() / fading);
    // An unseen device is taken at its mean power, but no stronger than any that was seen.
    return (mean +
            ((1 - variance / spread) * offsets + variance / 2).min(offsets.maxCoeff()))
        .exp();
}

} // namespace gr::jadce
