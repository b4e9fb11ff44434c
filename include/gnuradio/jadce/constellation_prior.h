// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prior.h>

namespace gr::jadce {

/*!
 * \brief Signal detection: a device is silent, or each entry of its row is one of the
 * points, independently and with equal chances.
 *
 * The posterior is exact if the noise is diagonal or there are at most 256 possible rows.
 * Otherwise it is approximated by expectation propagation over the entries of the row.
 */
class JADCE_API constellation_prior final : public prior
{
public:
    //! With an activity of 1, no device is silent.
    explicit constellation_prior(const Eigen::VectorXcd& points,
                                 const per_device& activity = 1.0,
                                 const std::optional<per_device>& gains = std::nullopt);

    const Eigen::VectorXcd& points() const { return d_points; }

    std::unique_ptr<prior> clone() const override;
    matrix sample(random_source& random, int count) const override;
    active_posterior
    posterior(const matrix& r, const matrix& noise, const vector& gains) const override;
    channel_average average(const vector_channel& channel) const override;
    std::unique_ptr<prior> at_antenna(int antenna) const override;

private:
    void prepare(const dimensions& sizes) override;

    Eigen::VectorXcd d_points;
};

} // namespace gr::jadce
