// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/entrywise.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

//! Whether no correlation is above what rounding in single precision leaves.
bool is_uncorrelated(const matrix& covariance)
{
    for (Eigen::Index j = 0; j < covariance.cols(); j++) {
        for (Eigen::Index i = 0; i < j; i++) {
            if (std::abs(covariance(i, j)) > 1e-6 * std::sqrt(covariance(i, i).real()) *
                                                 std::sqrt(covariance(j, j).real())) {
                return false;
            }
        }
    }
    return true;
}

} // namespace

double normalise_log_weights(Eigen::ArrayXd& weights)
{
    const double top = weights.maxCoeff();
    // Further down, the squares and products of a weight would be denormal, and slow.
    weights = (weights - top).max(-200).exp();
    const double total = weights.sum();
    weights /= total;
    return top + std::log(total);
}

entrywise_posterior::entrywise_posterior(matrix covariance, number_field field)
    : d_prior(std::move(covariance)),
      d_dof(dof(field)),
      d_diagonal(is_uncorrelated(d_prior)),
      d_posterior(d_prior.rows(), d_diagonal ? 1 : d_prior.cols()),
      d_sites(d_prior.rows())
{
}

double entrywise_posterior::update(Eigen::VectorXcd& mean, const factor& tilt)
{
    const auto entries = static_cast<int>(mean.size());
    d_log_mass = 0;
    if (d_diagonal) {
        for (int m = 0; m < entries; m++) {
            const entry_moments exact = tilt(m, mean(m), d_prior(m, m).real());
            mean(m) = exact.mean;
            d_posterior(m) = exact.variance;
            d_log_mass += exact.log_mass;
        }
        return d_log_mass;
    }

    constexpr int most_sweeps = 6;
    d_posterior = d_prior;
    for (int sweep = 0; sweep < most_sweeps; sweep++) {
        double moved = 0;
        for (int m = 0; m < entries; m++) {
            moved += refine(m, sweep == 0, mean, tilt);
        }
        if (moved < 1e-5 * entries) {
            break;
        }
    }
    return d_log_mass;
}

double entrywise_posterior::refine(int entry,
                                   bool first,
                                   Eigen::VectorXcd& mean,
                                   const factor& tilt)
{
    const double before = d_prior(entry, entry).real();
    const entry_moments now{ mean(entry),
                             std::max(d_posterior(entry, entry).real(), 1e-15 * before) };
    site& old = d_sites[entry];
    entry_moments cavity = now;
    if (!first) {
        const double precision =
            1 / now.variance - 1 / old.tilted.variance + 1 / old.cavity.variance;
        // Other sites of negative precision can leave a cavity that is all but improper.
        if (precision * before < 0.2) {
            return 0;
        }
        cavity.variance = 1 / precision;
        cavity.mean +=
            cavity.variance * ((now.mean - old.tilted.mean) / old.tilted.variance -
                               (now.mean - old.cavity.mean) / old.cavity.variance);
        d_log_mass -= old.tilted.log_mass + log_density(old.tilted, now.mean) -
                      log_density(old.cavity, now.mean) + log_density(cavity, now.mean) -
                      log_density(now, now.mean);
    }
    entry_moments tilted = tilt(entry, cavity.mean, cavity.variance);
    // The floor leaves digits enough to take the site out again.
    tilted.variance =
        std::clamp(tilted.variance, 1e-6 * cavity.variance, 1e3 * cavity.variance);
    old = { cavity, tilted };
    d_log_mass += tilted.log_mass;

    set_variance(entry, tilted.variance);
    mean += (tilted.mean - now.mean) * d_regression;
    return std::norm(tilted.mean - now.mean) / before;
}

// The other entries keep their law given this one, so they follow it by regression.
void entrywise_posterior::set_variance(int entry, double variance)
{
    const double present =
        std::max(d_posterior(entry, entry).real(), 1e-15 * d_prior(entry, entry).real());
    d_regression = d_posterior.col(entry) / present;
    for (Eigen::Index j = 0; j < d_posterior.cols(); j++) {
        d_posterior.col(j) +=
            (variance - present) * std::conj(d_regression(j)) * d_regression;
    }
    // Written afresh, as the subtraction above loses the digits of a small variance.
    d_regression(entry) = 1;
    d_posterior.col(entry) = variance * d_regression;
    d_posterior.row(entry) = variance * d_regression.adjoint();
}

double entrywise_posterior::log_density(const entry_moments& gaussian,
                                        std::complex<double> at) const
{
    return -d_dof * (std::log(gaussian.variance) +
                     std::norm(at - gaussian.mean) / gaussian.variance);
}

} // namespace gr::jadce
