// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/linear_array.h"

namespace gr::jadce {

// The trapezoid rule out to 7 deviations, with nodes that resolve the longest lag. As a
// positive sum of steering vectors, the covariance is semidefinite whatever their number.
ray_fan::ray_fan(int count, double angle_deg, double spread_deg, double spacing)
    : antennas(count)
{
    constexpr double reach = 7;
    const double spread = spread_deg * radians_per_degree;
    const double turns = spacing * antennas * spread * reach;
    const int nodes = 16 + static_cast<int>(std::min(2 * turns, 1e5));
    const Eigen::ArrayXd offsets = Eigen::ArrayXd::LinSpaced(2 * nodes + 1, -reach, reach);
    powers = (-offsets.square() / 2).exp();
    powers /= powers.sum();
    steps = offsets.unaryExpr([&](double offset) {
        const double angle = angle_deg * radians_per_degree + offset * spread;
        return std::polar(1.0, 2 * M_PI * spacing * std::sin(angle));
    });
}

Eigen::VectorXcd ray_fan::sum(const Eigen::VectorXcd& amplitudes) const
{
    Eigen::VectorXcd heard(antennas);
    Eigen::ArrayXcd terms = amplitudes;
    for (auto& antenna : heard) {
        antenna = terms.sum();
        terms *= steps.array();
    }
    return heard;
}

matrix from_lags(const Eigen::VectorXcd& lags)
{
    matrix covariance(lags.size(), lags.size());
    for (Eigen::Index j = 0; j < lags.size(); j++) {
        for (Eigen::Index i = j; i < lags.size(); i++) {
            covariance(j, i) = std::conj(lags(i - j));
            covariance(i, j) = lags(i - j);
        }
    }
    return covariance;
}

} // namespace gr::jadce
