// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "linalg/antenna_matrix.h"
#include "linalg/linear_algebra.h"
#include "model/entrywise.h"
#include "model/priors/power_spread.h"
#include "model/priors/spike_slab_theory.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>

namespace gr::jadce {
namespace {

constexpr double posterior_step_db = 2; // holds the posterior mean to 1%

} // namespace

bernoulli_gaussian::bernoulli_gaussian(const per_device& activity,
                                       covariance_arg covariance,
                                       const std::optional<per_device>& gains,
                                       double spread_db)
    : prior(activity, std::move(covariance), gains), d_spread_db(spread_db)
{
    check_between("spread_db", spread_db, 0.0, widest_spread_db);
}

std::unique_ptr<prior> bernoulli_gaussian::at_antenna(int antenna) const
{
    return std::make_unique<bernoulli_gaussian>(
        activity(), covariance()(antenna, antenna).real(), gains(), d_spread_db);
}

std::unique_ptr<prior> bernoulli_gaussian::clone() const
{
    return std::make_unique<bernoulli_gaussian>(*this);
}

matrix bernoulli_gaussian::sample(random_source& random, int count) const
{
    matrix drawn = random.gaussian(count, covariance(), field());
    for (int i = 0; i < count && d_spread_db > 0; i++) {
        drawn.row(i) *= std::sqrt(spread_power(d_spread_db, random.uniform()));
    }
    return drawn;
}

active_posterior bernoulli_gaussian::posterior(const matrix& r,
                                               const matrix& noise,
                                               const vector& gains) const
{
    const mode_basis modes =
        diagonalise(antenna_matrix::of(covariance()), antenna_matrix::of(noise));
    const matrix seen = transform_rows(modes.to.full(), r);
    const Eigen::ArrayXXd power =
        seen.cwiseAbs2().array().rowwise() / modes.noise.transpose().array();
    const vector levels = spread_levels(d_spread_db, posterior_step_db);
    const auto snr_at = [&](double level) -> Eigen::ArrayXXd {
        return level * gains.lazyProduct(modes.snr().transpose());
    };

    // The chance of each level, for each row.
    Eigen::ArrayXXd chances(r.rows(), levels.size());
    for (int j = 0; j < levels.size(); j++) {
        const Eigen::ArrayXXd snr = snr_at(levels(j));
        chances.col(j) =
            dof(field()) * (snr / (1 + snr) * power - snr.log1p()).rowwise().sum();
    }
    vector log_ratio(r.rows());
    for (Eigen::Index n = 0; n < r.rows(); n++) {
        Eigen::ArrayXd row = chances.row(n);
        log_ratio(n) = normalise_log_weights(row) - std::log(levels.size());
        chances.row(n) = row;
    }
    const auto shrink_at = [&](double level) -> Eigen::ArrayXXd {
        return 1 / (1 + 1 / snr_at(level));
    };
    Eigen::ArrayXXd shrink = Eigen::ArrayXXd::Zero(r.rows(), r.cols());
    for (int j = 0; j < levels.size(); j++) {
        shrink += shrink_at(levels(j)).colwise() * chances.col(j);
    }
    std::vector<matrix> deviations; // of each level's mean from the overall one
    for (int j = 0; j < levels.size() && levels.size() > 1; j++) {
        deviations.emplace_back(seen.array() * ((shrink_at(levels(j)) - shrink).colwise() *
                                                chances.col(j).sqrt()));
    }
    return { transform_rows(modes.from.full(), seen.array() * shrink),
             log_ratio,
             [modes, shrink, deviations](const vector& weight) {
                 antenna_matrix total = antenna_matrix::of_diagonal(
                     modes.noise.array() *
                     (shrink.colwise() * weight.array()).colwise().sum().transpose());
                 for (const matrix& each : deviations) {
                     total = total + antenna_matrix::of(scatter(each, weight));
                 }
                 return modes.from.around(total).full();
             } };
}

channel_average bernoulli_gaussian::average(const vector_channel& channel) const
{
    if (d_spread_db > 0) {
        return prior::average(channel);
    }
    const mode_basis modes =
        diagonalise(antenna_matrix::of(covariance()), antenna_matrix::of(channel.noise));
    const spike_slab_average each =
        average_spike_slab(channel.gain * modes.snr(), channel.activity, field());
    return { modes.covariance(each.error.cwiseProduct(modes.noise)).full(),
             each.information };
}

std::function<detection_rates(double)>
bernoulli_gaussian::detection(const vector_channel& channel) const
{
    if (d_spread_db > 0) {
        return prior::detection(channel);
    }
    const vector snr = channel.gain * diagonalise(antenna_matrix::of(covariance()),
                                                  antenna_matrix::of(channel.noise))
                                          .snr();
    return [snr, activity = channel.activity, kind = field()](double threshold) {
        return detection_rates{ spike_slab_missed(snr, activity, kind, threshold),
                                spike_slab_false_alarm(snr, activity, kind, threshold) };
    };
}

} // namespace gr::jadce
