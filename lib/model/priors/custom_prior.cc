// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include <gnuradio/jadce/custom_prior.h>
#include <stdexcept>

namespace gr::jadce {
namespace {

//! Not std::invalid_argument, which a learner takes for a model out of range, and survives.
template <typename Dense>
void check_returned(const std::string& what,
                    const Dense& values,
                    Eigen::Index height,
                    Eigen::Index width)
{
    const auto shape = [](Eigen::Index a, Eigen::Index b) {
        return std::to_string(a) + " x " + std::to_string(b);
    };
    if (values.rows() != height || values.cols() != width) {
        throw std::domain_error(what + " must be " + shape(height, width) + ", but got " +
                                shape(values.rows(), values.cols()));
    }
    if (!values.allFinite()) {
        throw std::domain_error(what + " must be finite, but got NaN or Inf");
    }
}

} // namespace

custom_prior::custom_prior(const per_device& activity,
                           const covariance_arg& covariance,
                           posterior_function posterior,
                           sample_function sample,
                           const std::optional<per_device>& gains)
    : prior(activity, covariance, gains),
      d_posterior(std::move(posterior)),
      d_sample(std::move(sample))
{
    if (!d_posterior) {
        refuse("posterior is empty: it must be a function");
    }
}

std::unique_ptr<prior> custom_prior::clone() const
{
    return std::make_unique<custom_prior>(*this);
}

matrix custom_prior::sample(random_source& random, int count) const
{
    if (!d_sample) {
        throw std::domain_error("this custom_prior has no sample function, which "
                                "simulation, state evolution and false_alarm_rate need");
    }
    matrix drawn = d_sample(random, count, antennas(), field());
    check_returned("the rows from sample", drawn, count, antennas());
    return drawn;
}

active_posterior
custom_prior::posterior(const matrix& r, const matrix& noise, const vector& gains) const
{
    const Eigen::Index size = r.cols();
    // An iteration that has diverged is the solver's to report, and no fault of the user's.
    if (r.rows() == 0 || !r.allFinite() || !noise.allFinite()) {
        return { r, vector::Zero(r.rows()), [noise](const vector& weight) -> matrix {
                    return weight.sum() * noise;
                } };
    }
    active_posterior seen = d_posterior(r, noise, gains, field());
    check_returned("the means from posterior", seen.mean, r.rows(), size);
    check_returned("the log-ratios from posterior", seen.log_ratio, r.rows(), 1);
    if (!seen.covariance) {
        throw std::domain_error("posterior returned no covariance");
    }
    seen.covariance = [own = std::move(seen.covariance),
                       size](const vector& weight) -> matrix {
        const matrix sum = own(weight);
        check_returned("the covariance from posterior", sum, size, size);
        return 0.5 * (sum + sum.adjoint());
    };
    return seen;
}

} // namespace gr::jadce
