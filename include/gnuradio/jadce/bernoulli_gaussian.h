// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prior.h>

namespace gr::jadce {

//! A device is silent, or has a Gaussian channel. The covariance may be singular.
class JADCE_API bernoulli_gaussian final : public prior
{
public:
    //! With `spread_db`, an active device's power is uniform in dB over a range this wide,
    //! anew in each frame. Its mean is unchanged.
    explicit bernoulli_gaussian(const per_device& activity,
                                covariance_arg covariance = 1.0,
                                const std::optional<per_device>& gains = std::nullopt,
                                double spread_db = 0);

    std::unique_ptr<prior> clone() const override;
    matrix sample(random_source& random, int count) const override;
    active_posterior
    posterior(const matrix& r, const matrix& noise, const vector& gains) const override;
    channel_average average(const vector_channel& channel) const override;
    std::function<detection_rates(double)>
    detection(const vector_channel& channel) const override;
    bool is_gaussian() const override { return true; }
    double spread_db() const override { return d_spread_db; }
    std::unique_ptr<prior> at_antenna(int antenna) const override;

private:
    double d_spread_db;
};

} // namespace gr::jadce
