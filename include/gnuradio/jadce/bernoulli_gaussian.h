// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prior.h>

namespace gr::jadce {

//! A device is silent, or has a Gaussian channel. The covariance may be singular.
class JADCE_API bernoulli_gaussian final : public prior
{
public:
    explicit bernoulli_gaussian(const per_device& activity,
                                covariance_arg covariance = 1.0,
                                const std::optional<per_device>& gains = std::nullopt);

    std::unique_ptr<prior> clone() const override;
    matrix sample(random_source& random, int count) const override;
    active_posterior
    posterior(const matrix& r, const matrix& noise, const vector& gains) const override;
    channel_average average(const vector_channel& channel) const override;
    std::function<detection_rates(double)>
    detection(const vector_channel& channel) const override;
    bool is_gaussian() const override { return true; }
};

} // namespace gr::jadce
