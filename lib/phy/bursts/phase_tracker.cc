// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/bursts/phase_tracker.h"

namespace gr::jadce {
namespace {

// In squared radians an OFDM symbol. At 1.92 MS/s they are linewidths of 0.1 to 200 Hz.
constexpr std::array walk_rates{ 4e-5, 2e-4, 1e-3, 5e-3, 2e-2, 1e-1 };
// In nats: the odds that an oscillator is steady.
constexpr double odds_of_steady = 4;

} // namespace

//! Returns the log-likelihood, up to a constant.
double phase_tracker::filter(double rate)
{
    double mean = 0;
    double variance = 1;
    double evidence = 0;
    for (int t = 0; t < d_map.length; ++t) {
        const double spread = 1 + variance * d_precisions(t);
        const double surprise = d_phases(t) - mean;
        evidence -= (std::log(spread) + surprise * surprise * d_precisions(t) / spread) / 2;
        d_variances(t) = variance / spread;
        d_means(t) = mean += d_variances(t) * d_precisions(t) * surprise;
        variance = d_variances(t) + rate;
    }
    return evidence;
}

bool phase_tracker::track(burst& one, planes& grid, const Eigen::ArrayXf& weights)
{
    const kernels::burst_view view{ one.sent,           one.channel, one.rotation.data(),
                                    d_map.times.data(), 0,           d_map.length };
    kernels::match_burst(view, grid, d_matched);
    for (Eigen::ArrayXd* each : { &d_phases, &d_precisions, &d_means, &d_variances }) {
        each->resize(d_map.length);
    }
    for (int t = 0; t < d_map.length; ++t) {
        const auto sum = [&](const float* plane) -> double {
            return Eigen::ArrayXf::Map(plane + t * d_map.pitch, d_map.pitch).sum();
        };
        const double energy = one.certainty(t) * sum(d_matched.re(1));
        const double turn = sum(d_matched.im(0)) / std::max(energy, 1e-30);
        d_precisions(t) = 2 * weights(t) * energy;
        // The sine of the error is what noise leaves Gaussian.
        d_phases(t) = one.wander(t) + turn;
    }
    double rate = 0;
    double best = filter(0) + odds_of_steady;
    for (const double each : walk_rates) {
        if (const double evidence = filter(each); evidence > best) {
            best = evidence;
            rate = each;
        }
    }
    if (rate == 0 && (one.wander == 0).all()) {
        return false;
    }
    filter(rate);
    for (int t = d_map.length - 2; t >= 0; --t) {
        d_means(t) +=
            d_variances(t) / (d_variances(t) + rate) * (d_means(t + 1) - d_means(t));
    }
    one.add_to(d_map, grid, 1);
    // Its trend is a CFO, which must not be left to leak between the subcarriers.
    const Eigen::ArrayXf times = d_map.times - d_map.times.mean();
    one.wander = d_means.cast<float>() * (rate > 0 ? 1.0F : 0.0F);
    const float trend = (times * one.wander).sum() / times.square().sum();
    one.wander -= trend * d_map.times;
    one.cfo += trend;
    one.rotate(d_map);
    one.add_to(d_map, grid, -1);
    return true;
}

} // namespace gr::jadce
