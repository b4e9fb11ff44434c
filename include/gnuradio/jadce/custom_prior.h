// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prior.h>

namespace gr::jadce {

/*!
 * \brief A prior from two functions of your own: a denoiser, and a sampler for its law.
 *
 * Several threads may call them at once. What they throw leaves the call that needed them,
 * as does std::domain_error for a result that has the wrong shape or is not finite.
 */
class JADCE_API custom_prior final : public prior
{
public:
    //! As prior::posterior(). The field is the model's.
    using posterior_function = std::function<active_posterior(
        const matrix& r, const matrix& noise, const vector& gains, number_field field)>;
    //! As prior::sample(), for rows of so many antennas.
    using sample_function = std::function<matrix(
        random_source& random, int count, int antennas, number_field field)>;

    /*!
     * \param covariance E[x x^H] of an active row at unit gain
     * \param sample     may be empty, if nothing is simulated or predicted
     */
    custom_prior(const per_device& activity,
                 const covariance_arg& covariance,
                 posterior_function posterior,
                 sample_function sample = {},
                 const std::optional<per_device>& gains = {});

    const posterior_function& denoiser() const { return d_posterior; }
    const sample_function& sampler() const { return d_sample; }

    std::unique_ptr<prior> clone() const override;
    matrix sample(random_source& random, int count) const override;
    active_posterior
    posterior(const matrix& r, const matrix& noise, const vector& gains) const override;

private:
    posterior_function d_posterior;
    sample_function d_sample;
};

} // namespace gr::jadce
