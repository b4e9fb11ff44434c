// SPDX-License-Identifier: GPL-3.0-or-later
#include "inference/ep/denoiser.h"
#include "base/linear_algebra.h"
#include "base/log_odds.h"
#include "kernels/spike_slab.h"

namespace gr::jadce {
namespace {

//! The Bernoulli-Gaussian prior, on the SIMD path.
class spike_slab_denoiser final : public denoiser
{
public:
    spike_slab_denoiser(const system_model& model, const working_basis& basis)
        : d_basis(basis),
          d_dof(dof(model.field())),
          d_prior_odds(prior_log_odds(model)),
          d_gains(kernels::padded_column(model.devices())),
          d_error_weights(d_gains),
          d_strength(d_gains)
    {
        Eigen::VectorXf::Map(d_gains.data(), model.devices()) =
            basis.strength.cast<float>();
        Eigen::VectorXf::Map(d_error_weights.data(), model.devices()) =
            (basis.energies.mean() * inverse_energies(basis)).cast<float>();
    }

    void denoise(const belief& r, device_belief& x) override
    {
        const mode_basis modes =
            diagonalise(square::of_diagonal(d_basis.signal), r.covariance);
        const bool turned = !modes.to.is_identity();
        vector variance(modes.signal.size());
        vector error(modes.signal.size());
        x.log_odds.resize(d_gains.size());
        x.activity.resize(d_gains.size());
        kernels::spike_slab({ transformed(modes.to, r.mean, d_seen),
                              modes.signal.data(),
                              modes.noise.data(),
                              d_gains.data(),
                              d_prior_odds.data(),
                              d_error_weights.data(),
                              d_dof,
                              turned ? d_mean : x.mean,
                              x.log_odds.data(),
                              x.activity.data(),
                              d_strength.data(),
                              variance.data(),
                              error.data() });
        if (turned) {
            transform(modes.from, d_mean, x.mean);
            error = (d_basis.from * modes.from)
                        .full()
                        .colwise()
                        .squaredNorm()
                        .transpose()
                        .cwiseProduct(error);
        } else {
            error = d_basis.weights.cwiseProduct(error);
        }
        x.covariance = modes.covariance(variance / d_basis.columns);
        x.error = error.sum() / d_basis.energies.mean();

        // Together, the rows left out of H X stay 40 dB under the noise.
        list_audible(d_strength.data(), 1e-4 / d_basis.load, x);
    }

private:
    const working_basis& d_basis;
    double d_dof;
    std::vector<float> d_prior_odds;
    std::vector<float> d_gains;
    std::vector<float> d_error_weights;
    std::vector<float> d_strength;
    planes d_seen;
    planes d_mean;
};

//! Any prior, through its public posterior.
class general_denoiser final : public denoiser
{
public:
    general_denoiser(const system_model& model, const working_basis& basis)
        : d_model(model), d_basis(basis), d_prior_odds(prior_log_odds(model))
    {
        for (int n = 0; n < model.devices(); n++) {
            if (basis.strength(n) > 0) {
                d_heard.push_back(n);
            }
        }
    }

    void denoise(const belief& r, device_belief& x) override
    {
        x.log_odds = d_prior_odds;
        x.activity = kernels::padded_column(d_model.devices());
        x.audible = d_heard;
        const active_posterior seen = d_model.prior().posterior(
            transform_rows(d_basis.from.full(), unpack(r.mean)(d_heard, Eigen::all)),
            d_basis.from.around(r.covariance).full(),
            d_basis.mean_strength * d_basis.strength(d_heard));
        for (std::size_t i = 0; i < d_heard.size(); i++) {
            x.log_odds[d_heard[i]] += static_cast<float>(std::clamp(
                seen.log_ratio(static_cast<Eigen::Index>(i)), -certain / 2, certain / 2));
        }
        std::transform(x.log_odds.begin(), x.log_odds.end(), x.activity.begin(), logistic);

        const vector active =
            Eigen::VectorXf::Map(x.activity.data(), r.mean.rows())(d_heard).cast<double>();
        const auto spread = [&](const vector& weight) {
            const vector undecided = weight.array() * (1 - active.array());
            return square::of(seen.covariance(weight) + scatter(seen.mean, undecided));
        };
        x.covariance = d_basis.to.around(spread(active / d_basis.columns));
        x.error = spread(active.cwiseQuotient(d_basis.energies(d_heard))).trace();
        matrix mean = matrix::Zero(r.mean.rows(), r.mean.cols());
        mean(d_heard, Eigen::all) =
            transform_rows(d_basis.to.full(), active.asDiagonal() * seen.mean);
        pack(mean, x.mean);
    }

private:
    const system_model& d_model;
    const working_basis& d_basis;
    std::vector<float> d_prior_odds;
    std::vector<int> d_heard;
};

} // namespace

void denoise_linearly(const system_model& model,
                      const working_basis& basis,
                      const belief& r,
                      device_belief& x)
{
    // A device that is always on, at its mean power, has just those moments.
    const system_model dense = model.with_activity(1.0);
    working_basis spread = basis;
    spread.strength.array() *= model.prior().activity().array();
    device_belief linear;
    spike_slab_denoiser(dense, spread).denoise(r, linear);
    x.mean = linear.mean;
    x.error = linear.error;
}

std::unique_ptr<denoiser> make_denoiser(const system_model& model,
                                        const working_basis& basis)
{
    if (basis.spike_slab) {
        return std::make_unique<spike_slab_denoiser>(model, basis);
    }
    return std::make_unique<general_denoiser>(model, basis);
}

} // namespace gr::jadce
