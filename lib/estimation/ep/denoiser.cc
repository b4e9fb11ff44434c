// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/ep/denoiser.h"
#include "base/log_odds.h"
#include "kernels/spike_slab.h"
#include "linalg/linear_algebra.h"
#include <numeric>

namespace gr::jadce {
namespace {

//! A Gaussian prior, on the SIMD path. A single cell and level have a kernel of their own.
class gaussian_denoiser final : public denoiser
{
public:
    gaussian_denoiser(const system_model& model, const working_basis& basis)
        : d_basis(basis),
          d_prior(model, basis, model.columns().grid().covering()),
          d_error_weights(kernels::padded_column(model.devices()))
    {
        Eigen::VectorXf::Map(d_error_weights.data(), model.devices()) =
            (basis.energies.mean() * inverse_energies(basis)).cast<float>();
    }

    void denoise(const belief& r, device_belief& x) override
    {
        const mode_basis modes =
            diagonalise(antenna_matrix::of_diagonal(d_basis.signal), r.covariance);
        const bool turned = !modes.to.is_identity();
        const vector weights =
            turned ? vector((d_basis.from * modes.from).full().colwise().squaredNorm())
                   : d_basis.weights;
        const planes& seen = transformed(modes.to, r.mean, d_seen);
        if (!turned) {
            std::swap(d_out.mean, x.mean);
        }
        if (!d_listed_prior || !(d_listed == x.listed)) {
            d_listed_prior.reset();
            d_listed = x.listed;
            d_listed_prior.emplace(
                listed_prior{ { d_prior, x.listed }, x.listed.pick(d_error_weights) });
        }
        const listed_prior& prior = *d_listed_prior;
        const double error = d_basis.spike_slab ? weigh_one(prior, seen, modes, weights)
                                                : weigh_cells(prior, seen, modes, weights);
        if (turned) {
            transform(modes.from, d_out.mean, x.mean);
        } else {
            std::swap(d_out.mean, x.mean);
        }
        std::swap(d_out.log_odds, x.log_odds);
        std::swap(d_out.activity, x.activity);
        std::swap(d_out.cell, x.cells);
        std::swap(d_out.log_share, x.log_shares);
        x.covariance = modes.covariance(vector::Map(d_out.variance.data(), weights.size()) /
                                        d_basis.columns);
        x.error = error / d_basis.energies.mean();

        // Together, the rows left out of H X stay 40 dB under the noise.
        list_audible(d_out.strength.data(),
                     static_cast<int>(d_out.strength.size()),
                     1e-4 / d_basis.load,
                     x);
    }

private:
    struct listed_prior : cell_prior {
        std::vector<float> error_weights;
    };

    double weigh_one(const listed_prior& prior,
                     const planes& seen,
                     const mode_basis& modes,
                     const vector& weights)
    {
        for (std::vector<float>* each :
             { &d_out.log_odds, &d_out.activity, &d_out.strength }) {
            each->resize(prior.error_weights.size());
        }
        d_out.variance.resize(weights.size());
        vector error(weights.size());
        kernels::spike_slab({ seen,
                              modes.signal.data(),
                              modes.noise.data(),
                              prior.strength.data(),
                              prior.log_odds.data(),
                              prior.error_weights.data(),
                              prior.dof,
                              d_out.mean,
                              d_out.log_odds.data(),
                              d_out.activity.data(),
                              d_out.strength.data(),
                              d_out.variance.data(),
                              error.data() });
        return weights.dot(error);
    }

    double weigh_cells(const listed_prior& prior,
                       const planes& seen,
                       const mode_basis& modes,
                       const vector& weights)
    {
        // The user's units may lie beyond the range of a float.
        prior.weigh(seen, modes.signal, modes.noise, weights / weights.sum(), d_out);
        return weights.sum() * std::inner_product(d_out.error.begin(),
                                                  d_out.error.end(),
                                                  prior.error_weights.begin(),
                                                  0.0);
    }

    const working_basis& d_basis;
    cell_prior d_prior;
    std::vector<float> d_error_weights;
    working_set d_listed;
    std::optional<listed_prior> d_listed_prior; //!< of those
    planes d_seen;
    cell_posterior d_out;
};

//! Any prior, through its public posterior.
class general_denoiser final : public denoiser
{
public:
    general_denoiser(const system_model& model, const working_basis& basis)
        : d_model(model), d_basis(basis), d_prior_odds(prior_log_odds(model))
    {
    }

    void denoise(const belief& r, device_belief& x) override
    {
        const vector strength = x.listed.pick(d_basis.strength);
        x.audible.clear();
        for (int n = 0; n < strength.size(); n++) {
            if (strength(n) > 0) {
                x.audible.push_back(n);
            }
        }
        const std::vector<int>& heard = x.audible;
        x.log_odds = x.listed.pick(d_prior_odds, -certain);
        const active_posterior seen = d_model.prior().posterior(
            transform_rows(d_basis.from.full(),
                           unpack(r.mean)(heard, Eigen::indexing::all)),
            d_basis.from.around(r.covariance).full(),
            d_basis.mean_strength * strength(heard));
        for (std::size_t i = 0; i < heard.size(); i++) {
            x.log_odds[heard[i]] += static_cast<float>(std::clamp(
                seen.log_ratio(static_cast<Eigen::Index>(i)), -certain / 2, certain / 2));
        }
        x.update_activity();

        const vector active =
            Eigen::VectorXf::Map(x.activity.data(), r.mean.rows())(heard).cast<double>();
        const auto spread = [&](const vector& weight) {
            const vector undecided = weight.array() * (1 - active.array());
            return antenna_matrix::of(seen.covariance(weight) +
                                      scatter(seen.mean, undecided));
        };
        x.covariance = d_basis.to.around(spread(active / d_basis.columns));
        x.error =
            spread(active.cwiseQuotient(x.listed.pick(d_basis.energies)(heard))).trace();
        matrix mean = matrix::Zero(r.mean.rows(), r.mean.cols());
        mean(heard, Eigen::indexing::all) =
            transform_rows(d_basis.to.full(), active.asDiagonal() * seen.mean);
        pack(mean, x.mean);
    }

private:
    const system_model& d_model;
    const working_basis& d_basis;
    std::vector<float> d_prior_odds;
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
    spread.spike_slab = true;
    device_belief linear;
    gaussian_denoiser(dense, spread).denoise(r, linear);
    x.mean = linear.mean;
    x.error = linear.error;
}

std::unique_ptr<denoiser> make_denoiser(const system_model& model,
                                        const working_basis& basis)
{
    if (model.prior().is_gaussian()) {
        return std::make_unique<gaussian_denoiser>(model, basis);
    }
    if (model.prior().mixture() != nullptr) {
        return make_mixture_denoiser(model, basis);
    }
    return std::make_unique<general_denoiser>(model, basis);
}

} // namespace gr::jadce
