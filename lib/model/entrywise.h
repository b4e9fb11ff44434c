// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <functional>
#include <vector>

namespace gr::jadce {

//! Turns log-weights into probabilities, and returns the log of their sum.
double normalise_log_weights(Eigen::ArrayXd& weights);

//! A scalar Gaussian times a factor: the moments of the product, and the log of its mass.
struct entry_moments {
    std::complex<double> mean;
    double variance = 0;
    double log_mass = 0;
};

/*!
 * A Gaussian row times one factor on each of its entries.
 *
 * With a diagonal covariance the moments are exact. Otherwise expectation propagation
 * replaces each factor in turn by a circular Gaussian one, at O(M^3) a row.
 */
class entrywise_posterior
{
public:
    using factor =
        std::function<entry_moments(int entry, std::complex<double> mean, double variance)>;

    entrywise_posterior(matrix covariance, number_field field);

    bool is_diagonal() const { return d_diagonal; }

    //! Moves the Gaussian's mean to that of the product, and returns the log of its mass.
    double update(Eigen::VectorXcd& mean, const factor& tilt);

    //! The covariance after update(): M x M, or its diagonal as M x 1 if is_diagonal().
    const matrix& covariance() const { return d_posterior; }

private:
    //! The stand-in for a factor: its mass times `tilted` over `cavity`.
    struct site {
        entry_moments cavity;
        entry_moments tilted;
    };

    //! Returns the squared move of the entry, in units of its variance before any factor.
    double refine(int entry, bool first, Eigen::VectorXcd& mean, const factor& tilt);
    void set_variance(int entry, double variance);
    double log_density(const entry_moments& gaussian, std::complex<double> at) const;

    matrix d_prior;
    double d_dof;
    bool d_diagonal;
    matrix d_posterior;
    Eigen::VectorXcd d_regression;
    std::vector<site> d_sites;
    double d_log_mass = 0;
};

} // namespace gr::jadce
