// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "linalg/covariance_checks.h"
#include "linalg/linear_algebra.h"
#include "model/priors/mixture_posterior.h"
#include <gnuradio/jadce/gaussian_mixture.h>
#include <numeric>

namespace gr::jadce {
namespace {

std::vector<double> mixture_shares(std::vector<double> weights)
{
    check_between("the number of weights", weights.size(), 1, 256);
    for (const double weight : weights) {
        check_between("an entry of weights", weight, 0, 1e60);
    }
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    if (total == 0) {
        refuse("weights is all zero: one component at least must have a share");
    }
    for (double& weight : weights) {
        weight /= total;
    }
    return weights;
}

//! Unlike the prior as a whole, a component may have no spread.
std::vector<covariance_arg> mixture_spreads(std::vector<covariance_arg> covariances)
{
    for (covariance_arg& each : covariances) {
        if (!each.value.isZero(0) || each.value.size() == 0 ||
            each.value.rows() != each.value.cols()) {
            each = checked_covariance("an entry of covariances", each, false);
        }
    }
    return covariances;
}

matrix mixture_centres(const matrix& means, std::size_t components)
{
    const auto count = static_cast<Eigen::Index>(components);
    if (means.size() == 0) {
        return matrix::Zero(count, 1);
    }
    if (means.rows() != count || means.cols() > most_antennas || !means.allFinite()) {
        refuse("means is ",
               means.rows(),
               " x ",
               means.cols(),
               ": it must be finite, with a row for each of the ",
               count,
               " weights and a column for each antenna");
    }
    return means;
}

//! E[x x^H]. While nothing fixes M, it is a scalar: the power on one antenna.
covariance_arg mixture_moment(const std::vector<double>& shares,
                              const std::vector<covariance_arg>& spreads,
                              const matrix& centres)
{
    if (spreads.size() != shares.size()) {
        refuse("covariances has ",
               spreads.size(),
               " entries: it must have one for each of the ",
               shares.size(),
               " weights");
    }
    Eigen::Index antennas = centres.cols() > 1 ? centres.cols() : 0;
    for (const covariance_arg& each : spreads) {
        antennas = antennas == 0 && !each.is_scalar ? each.value.rows() : antennas;
    }
    const Eigen::Index size = std::max<Eigen::Index>(antennas, 1);
    matrix moment = scatter(centres.replicate(1, size / centres.cols()),
                            vector::Map(shares.data(), centres.rows()));
    for (std::size_t k = 0; k < shares.size(); k++) {
        covariance_arg spread = spreads[k];
        fit_covariance("an entry of covariances", spread, { 0, 0, static_cast<int>(size) });
        moment += shares[k] * spread.value;
    }
    return antennas == 0 ? covariance_arg(moment(0).real()) : covariance_arg(moment);
}

std::shared_ptr<const low_rank_mixture> decomposed(const gaussian_mixture& law)
{
    const auto antennas = static_cast<int>(law.covariance().rows());
    const auto made = std::make_shared<low_rank_mixture>();
    for (int k = 0; k < law.means().rows(); k++) {
        if (law.weights()[k] == 0) {
            continue;
        }
        covariance_arg spread = law.covariances()[k];
        fit_covariance("an entry of covariances", spread, { 0, 0, antennas });
        made->components.push_back(
            { std::log(law.weights()[k]), low_rank_root(spread.value), {} });
        if (!law.means().row(k).isZero(0)) {
            made->components.back().mean =
                law.means().row(k).transpose().replicate(antennas / law.means().cols(), 1);
        }
    }
    return made;
}

} // namespace

gaussian_mixture::gaussian_mixture(const per_device& activity,
                                   const std::vector<double>& weights,
                                   const std::vector<covariance_arg>& covariances,
                                   const matrix& means,
                                   const std::optional<per_device>& gains)
    : prior(activity, 1.0, gains),
      d_weights(mixture_shares(weights)),
      d_covariances(mixture_spreads(covariances)),
      d_means(mixture_centres(means, weights.size()))
{
    set_covariance(checked_covariance("the power of covariances and means",
                                      mixture_moment(d_weights, d_covariances, d_means),
                                      false));
    d_mixture = decomposed(*this);
}

void gaussian_mixture::prepare(const dimensions& sizes)
{
    if (sizes.field == number_field::real && !d_means.imag().isZero(0)) {
        refuse("means has imaginary parts: it must be real when field is \"real\"");
    }
    for (covariance_arg& each : d_covariances) {
        fit_covariance("an entry of covariances", each, sizes);
    }
    d_means = matrix(d_means.replicate(1, sizes.antennas / d_means.cols()));
    set_covariance(mixture_moment(d_weights, d_covariances, d_means));
    if (d_mixture->components.front().root.rows() != sizes.antennas) {
        d_mixture = decomposed(*this);
    }
}

std::unique_ptr<prior> gaussian_mixture::at_antenna(int antenna) const
{
    std::vector<covariance_arg> powers;
    powers.reserve(d_covariances.size());
    for (const covariance_arg& each : d_covariances) {
        powers.emplace_back(each.value(antenna, antenna).real());
    }
    return std::make_unique<gaussian_mixture>(
        activity(), d_weights, powers, d_means.col(antenna), gains());
}

std::unique_ptr<prior> gaussian_mixture::clone() const
{
    return std::make_unique<gaussian_mixture>(*this);
}

matrix gaussian_mixture::sample(random_source& random, int count) const
{
    std::vector<std::vector<int>> members(d_weights.size());
    for (int n = 0; n < count; n++) {
        std::size_t k = 0;
        for (double left = random.uniform(); k + 1 < members.size() && left >= d_weights[k];
             k++) {
            left -= d_weights[k];
        }
        members[k].push_back(n);
    }
    matrix drawn(count, antennas());
    for (int k = 0; k < d_means.rows(); k++) {
        const auto size = static_cast<int>(members[k].size());
        const matrix spread = random.gaussian(size, d_covariances[k].value, field());
        for (int i = 0; i < size; i++) {
            drawn.row(members[k][i]) = d_means.row(k) + spread.row(i);
        }
    }
    return drawn;
}

active_posterior
gaussian_mixture::posterior(const matrix& r, const matrix& noise, const vector& gains) const
{
    return whole_posterior(*d_mixture, field(), r, noise, gains).moments();
}

} // namespace gr::jadce
