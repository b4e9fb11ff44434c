// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::jadce {

//! Stands for the log-odds of a certainty. It is finite, even as a float, so sums stay so.
constexpr double certain = 1e30;

inline double logit(double probability)
{
    return std::clamp(std::log(probability) - std::log1p(-probability), -certain, certain);
}

inline double logistic(double log_odds) { return 1 / (1 + std::exp(-log_odds)); }

//! log(1 + exp(x))
inline double softplus(double x)
{
    return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x)));
}

//! The entropy of a yes or no with this probability, in nats.
inline double binary_entropy(double probability)
{
    const double odds = logit(probability);
    return probability * softplus(-odds) + (1 - probability) * softplus(odds);
}

} // namespace gr::jadce
