// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prior.h>
#include <vector>

namespace gr::jadce {

//! A device is silent, or draws its whole row from one of K Gaussians.
class JADCE_API gaussian_mixture final : public prior
{
public:
    /*!
     * \param weights K shares, which are scaled to sum to 1
     * \param covariances K of them, each about its component's mean; singular ones too
     * \param means K x M, or K x 1 for the same mean on every antenna, or empty for zeros
     */
    gaussian_mixture(const per_device& activity,
                     const std::vector<double>& weights,
                     const std::vector<covariance_arg>& covariances,
                     const matrix& means = {},
                     const std::optional<per_device>& gains = std::nullopt);

    const std::vector<double>& weights() const { return d_weights; }
    //! In a model, each is M x M.
    const std::vector<covariance_arg>& covariances() const { return d_covariances; }
    //! One row a component. In a model, K x M.
    const matrix& means() const { return d_means; }

    std::unique_ptr<prior> clone() const override;
    matrix sample(random_source& random, int count) const override;
    active_posterior
    posterior(const matrix& r, const matrix& noise, const vector& gains) const override;
    const low_rank_mixture* mixture() const override { return d_mixture.get(); }
    std::unique_ptr<prior> at_antenna(int antenna) const override;

private:
    void prepare(const dimensions& sizes) override;

    std::vector<double> d_weights;
    std::vector<covariance_arg> d_covariances;
    matrix d_means;
    std::shared_ptr<const low_rank_mixture> d_mixture;
};

} // namespace gr::jadce
