// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/priors/spike_slab_theory.h"
#include "base/log_odds.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

using complex = std::complex<double>;

complex reciprocal(complex z) { return std::conj(z) / std::norm(z); }

complex to_the_dof(complex z, number_field field)
{
    return field == number_field::real ? std::sqrt(z) : z;
}

//! The log-odds of a row of zeros.
double least_log_odds(const vector& snr, double activity, number_field field)
{
    return logit(activity) - dof(field) * snr.array().log1p().sum();
}

struct tails {
    double below;
    double above;
};

//! The two tails at x of the sum of weights(m) * Gamma(dof), each to a relative 1e-6.
tails gamma_sum_tails(const vector& weights, number_field field, double x)
{
    const double largest = weights.maxCoeff();
    if (x <= 1e-30 * largest || x > 1e6 * largest) {
        return x > 0 || (x == 0 && largest == 0) ? tails{ 1, 0 } : tails{ 0, 1 };
    }
    const Eigen::ArrayXd w = weights / largest;
    x /= largest;
    const double shape = dof(field);

    // The smaller tail is integrated, through the saddle of E[exp(s S)] exp(-s x) / s.
    const bool upper = x > shape * w.sum();
    double low = upper ? 0 : -(shape * static_cast<double>(w.size()) + 1) / x;
    double high = upper ? 1 : -1 / x;
    double saddle = (low + high) / 2;
    double bend = 0;
    for (int i = 0; i < 100; i++) {
        const Eigen::ArrayXd tilted = w / (1 - saddle * w);
        const double slope = shape * tilted.sum() - x - 1 / saddle;
        bend = shape * tilted.square().sum() + 1 / (saddle * saddle);
        if (slope * slope < 1e-4 * bend) {
            break;
        }
        (slope > 0 ? high : low) = saddle;
        const double next = saddle - slope / bend;
        saddle = next > low && next < high ? next : (low + high) / 2;
    }

    // On a hyperbola that opens to the right, the integrand decays doubly exponentially.
    const Eigen::ArrayXd tilted = w / (1 - saddle * w);
    const double width = 1 / std::sqrt(bend);
    const double step = 0.15;
    double total = 0;
    for (int i = 0; i < 100; i++) {
        const double cosh = std::cosh(i * step);
        const double sinh = std::sinh(i * step);
        const complex offset = width * complex((cosh - 1) / 2, sinh);
        complex term =
            std::exp(-offset * x) * reciprocal(saddle + offset) * complex(cosh, -sinh / 2);
        for (const double weight : tilted) {
            term *= to_the_dof(reciprocal(1.0 - offset * weight), field);
        }
        total += (i == 0 ? 0.5 : 1) * term.real();
        if (std::norm(term) < 1e-18 * total * total) {
            break;
        }
    }
    const double peak = std::exp(-saddle * x - shape * (-saddle * w).log1p().sum());
    const double tail = std::min(1.0, std::abs(total) * peak * width * step / M_PI);
    return upper ? tails{ 1 - tail, tail } : tails{ tail, 1 - tail };
}

} // namespace

spike_slab_average
average_spike_slab(const vector& snr, double activity, number_field field)
{
    // With t the log-odds of an active device, logistic(-t) is the inverse Laplace
    // transform of pi / sin(pi s) along Re s = 1/2, where the trapezoid rule converges
    // geometrically.
    vector overlooked = vector::Zero(snr.size()); // E[P(silent | r) |r_m|^2] / E|r_m|^2
    double equivocation = 0;
    if (activity < 1) {
        const double step = 0.08;
        const double phase = -least_log_odds(snr, activity, field);
        const double size = std::exp(-logit(activity) / 2);
        const vector root = (1 + snr.array()).sqrt();
        Eigen::VectorXcd factors(snr.size());
        for (int i = 0; i < 112; i++) {
            const double y = i * step;
            complex term = std::polar(
                (i == 0 ? 0.5 : 1) * step * size / std::cosh(M_PI * y), y * phase);
            for (Eigen::Index m = 0; m < snr.size(); m++) {
                factors(m) = reciprocal(complex(1 + snr(m) / 2, y * snr(m)));
                term *= to_the_dof(root(m) * factors(m), field);
            }
            overlooked += (term * factors).real();
            equivocation += term.real() / (0.25 + y * y);
        }
    }
    const Eigen::ArrayXd shrink = snr.array() / (1 + snr.array());
    return { activity * shrink * (1 + snr.array() * overlooked.array().max(0).min(1)),
             binary_entropy(activity) +
                 activity * (dof(field) * snr.array().log1p().sum() - equivocation) };
}

double
spike_slab_missed(const vector& snr, double activity, number_field field, double threshold)
{
    return gamma_sum_tails(snr, field, threshold - least_log_odds(snr, activity, field))
        .below;
}

double spike_slab_false_alarm(
    const vector& snr, double activity, number_field field, double threshold, double excess)
{
    const vector shrink = excess * snr.array() / (1 + snr.array());
    return gamma_sum_tails(shrink, field, threshold - least_log_odds(snr, activity, field))
        .above;
}

} // namespace gr::jadce
