// SPDX-License-Identifier: GPL-3.0-or-later
#include "linalg/linear_algebra.h"
#include <gnuradio/jadce/gaussian_receiver.h>

namespace gr::jadce {
namespace {

//! Minus the log of a Gaussian density at its peak.
double log_volume(const matrix& covariance, number_field field)
{
    const auto size = static_cast<double>(covariance.rows());
    return dof(field) * (cholesky(covariance).log_det + size * std::log(M_PI / dof(field)));
}

} // namespace

gaussian_receiver::gaussian_receiver(covariance_arg noise, vector spectrum)
    : receiver(std::move(noise), std::move(spectrum))
{
}

std::unique_ptr<receiver> gaussian_receiver::at_antenna(int antenna) const
{
    return std::make_unique<gaussian_receiver>(noise()(antenna, antenna).real());
}

std::unique_ptr<receiver> gaussian_receiver::clone() const
{
    return std::make_unique<gaussian_receiver>(*this);
}

void gaussian_receiver::convert(matrix& /*samples*/) const {}

receiver_posterior gaussian_receiver::posterior(const matrix& y,
                                                const matrix& mean,
                                                const matrix& covariance) const
{
    const matrix total = covariance + noise();
    const matrix surprise = y - mean;
    receiver_posterior seen;
    seen.curvature = inverse(total);
    seen.score = transform_rows(seen.curvature, surprise);
    seen.log_partition =
        -dof(field()) *
        surprise.conjugate().cwiseProduct(seen.score).real().rowwise().sum();
    seen.log_partition.array() -= log_volume(total, field());
    return seen;
}

receiver_average gaussian_receiver::average(const matrix& /*signal*/,
                                            const matrix& error) const
{
    const matrix total = error + noise();
    return { inverse(total), log_volume(total, field()) + dof(field()) * antennas() };
}

} // namespace gr::jadce
