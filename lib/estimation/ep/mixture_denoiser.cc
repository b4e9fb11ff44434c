// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/log_odds.h"
#include "estimation/ep/denoiser.h"
#include "linalg/linear_algebra.h"
#include "model/priors/mixture_posterior.h"

namespace gr::jadce {
namespace {

// In nats. What is left out holds under a thousandth of the prior's devices.
constexpr double screen_depth = 7;

//! A mixture of Gaussians, whose components are decomposed once and for all.
class mixture_denoiser final : public denoiser
{
public:
    mixture_denoiser(const system_model& model, const working_basis& basis)
        : d_model(model),
          d_basis(basis),
          d_law(model.prior().mixture()->transformed(basis.to)),
          d_gains(basis.mean_strength * basis.strength),
          d_activity((basis.strength.array() > 0).select(model.prior().activity(), 0)),
          d_prior_odds(prior_log_odds(model))
    {
        d_law.trim(d_gains.maxCoeff());
    }

    void denoise(const belief& r, device_belief& x) override
    {
        mixture_channel channel(d_law, r.covariance, d_model.field());
        const vector gains = x.listed.pick(d_gains);
        const shortlist listed =
            channel.screen(r.mean, gains, x.listed.pick(d_activity), screen_depth);
        const auto count = static_cast<int>(listed.rows.size());
        matrix columns(r.mean.cols(), count);
        for (int m = 0; m < r.mean.cols(); m++) {
            for (int i = 0; i < count; i++) {
                columns(m, i) = r.mean.get(listed.rows[i], m);
            }
        }
        const mixture_posterior seen(
            std::move(channel), listed, columns, gains(listed.rows));

        x.log_odds = x.listed.pick(d_prior_odds, -certain);
        for (int n = 0; n < r.mean.rows(); n++) {
            x.log_odds[n] +=
                std::clamp<float>(listed.log_ratios[n], -certain / 2, certain / 2);
        }
        x.update_activity();
        const vector active =
            Eigen::VectorXf::Map(x.activity.data(), r.mean.rows())(listed.rows)
                .cast<double>();
        const matrix means = seen.means() * active.asDiagonal();
        x.mean.zero(r.mean.rows(), r.mean.cols());
        for (int m = 0; m < r.mean.cols(); m++) {
            for (int i = 0; i < count; i++) {
                x.mean.set(listed.rows[i], m, std::complex<float>(means(m, i)));
            }
        }
        x.audible = listed.rows;

        const antenna_matrix spread =
            antenna_matrix::of(seen.second_moment(active) - gram(means));
        x.covariance = 1 / d_basis.columns * spread;
        // Each device's share of the error is the same at the antennas as in the modes.
        const vector each = (active.cwiseProduct(seen.energies()) -
                             means.colwise().squaredNorm().transpose())
                                .cwiseMax(0);
        x.error = d_metric.cwiseProduct(spread.full().conjugate()).sum().real() *
                  each.cwiseQuotient(x.listed.pick(d_basis.energies)(listed.rows)).sum() /
                  std::max(each.sum(), 1e-300);
    }

private:
    const system_model& d_model;
    const working_basis& d_basis;
    low_rank_mixture d_law;
    vector d_gains;
    vector d_activity; //!< 0 for a device that cannot be heard
    std::vector<float> d_prior_odds;
    matrix d_metric = (d_basis.from.adjoint() * d_basis.from).full();
};

} // namespace

std::unique_ptr<denoiser> make_mixture_denoiser(const system_model& model,
                                                const working_basis& basis)
{
    return std::make_unique<mixture_denoiser>(model, basis);
}

} // namespace gr::jadce
