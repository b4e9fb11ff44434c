// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/linear_algebra.h"
#include "base/square.h"
#include "model/priors/spike_slab_theory.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>

namespace gr::jadce {

bernoulli_gaussian::bernoulli_gaussian(const per_device& activity,
                                       covariance_arg covariance,
                                       const std::optional<per_device>& gains)
    : prior(activity, std::move(covariance), gains)
{
}

std::unique_ptr<prior> bernoulli_gaussian::clone() const
{
    return std::make_unique<bernoulli_gaussian>(*this);
}

matrix bernoulli_gaussian::sample(random_source& random, int count) const
{
    return random.gaussian(count, covariance(), field());
}

active_posterior bernoulli_gaussian::posterior(const matrix& r,
                                               const matrix& noise,
                                               const vector& gains) const
{
    const mode_basis modes = diagonalise(square::of(covariance()), square::of(noise));
    matrix seen = transform_rows(modes.to.full(), r);
    Eigen::ArrayXXd variances(r.rows(), r.cols());
    vector log_ratio = vector::Zero(r.rows());
    for (Eigen::Index m = 0; m < r.cols(); m++) {
        for (Eigen::Index n = 0; n < r.rows(); n++) {
            const double snr = gains(n) * modes.signal(m) / modes.noise(m);
            const double shrink = snr / (1 + snr);
            log_ratio(n) +=
                shrink * std::norm(seen(n, m)) / modes.noise(m) - std::log1p(snr);
            variances(n, m) = shrink * modes.noise(m);
            seen(n, m) *= shrink;
        }
    }
    return { transform_rows(modes.from.full(), seen),
             dof(field()) * log_ratio,
             [modes, variances](const vector& weight) {
                 return modes
                     .covariance((variances.colwise() * weight.array()).colwise().sum())
                     .full();
             } };
}

channel_average bernoulli_gaussian::average(const vector_channel& channel) const
{
    const mode_basis modes =
        diagonalise(square::of(covariance()), square::of(channel.noise));
    const spike_slab_average each =
        average_spike_slab(channel.gain * modes.snr(), channel.activity, field());
    return { modes.covariance(each.error.cwiseProduct(modes.noise)).full(),
             each.information };
}

std::function<detection_rates(double)>
bernoulli_gaussian::detection(const vector_channel& channel) const
{
    const vector snr =
        channel.gain *
        diagonalise(square::of(covariance()), square::of(channel.noise)).snr();
    return [snr, activity = channel.activity, kind = field()](double threshold) {
        return detection_rates{ spike_slab_missed(snr, activity, kind, threshold),
                                spike_slab_false_alarm(snr, activity, kind, threshold) };
    };
}

} // namespace gr::jadce
