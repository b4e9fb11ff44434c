// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "base/log_odds.h"
#include "dsp/sampling.h"
#include "linalg/covariance_checks.h"
#include "linalg/linear_algebra.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>

namespace gr::jadce {
namespace {

void spread_over_devices(const char* name, vector& values, int devices)
{
    check_per_device(name, values, devices);
    if (values.size() == 1) {
        values = vector::Constant(devices, values(0));
    }
}

//! Fixed draws of active devices on a vector channel.
struct channel_draws {
    channel_draws(const prior& law, const vector_channel& channel)
        : count(draws_for(law.antennas())), gains(vector::Constant(count, channel.gain))
    {
        random_source random(1);
        x = std::sqrt(channel.gain) * law.sample(random, count / 2).replicate(2, 1);
        // Each row meets its noise with both signs, which cancels the cross term.
        n.resize(count, law.antennas());
        n.topRows(count / 2) =
            matched_gaussian(random, count / 2, channel.noise, law.field());
        n.bottomRows(count / 2) = -n.topRows(count / 2);
    }

    int count;
    vector gains;
    matrix x;
    matrix n;
};

} // namespace

prior::prior(const per_device& activity,
             covariance_arg covariance,
             const std::optional<per_device>& gains)
    : d_activity(activity.value),
      d_gains(gains ? gains->value : vector::Ones(1)),
      d_has_gains(gains.has_value()),
      d_covariance(checked_covariance("covariance", std::move(covariance), false))
{
    for (const double value : d_activity) {
        check_probability("activity", value);
    }
    for (const double value : d_gains) {
        if (!(value >= 0 && value <= 1e60)) {
            refuse("gains holds ",
                   value,
                   ": a gain is a finite power factor, 0 or more, not dB");
        }
    }
}

int prior::antennas() const
{
    return d_covariance.is_scalar ? 0 : static_cast<int>(d_covariance.value.rows());
}

void prior::fit(const dimensions& sizes)
{
    spread_over_devices("activity", d_activity, sizes.devices);
    spread_over_devices("gains", d_gains, sizes.devices);
    fit_covariance("covariance", d_covariance, sizes);
    d_field = sizes.field;
    prepare(sizes);
}

std::unique_ptr<prior> prior::at_antenna(int antenna) const
{
    return std::make_unique<bernoulli_gaussian>(
        activity(), covariance()(antenna, antenna).real(), gains());
}

// Active draws suffice: for any f, E[P(active | r) f(r)] = activity * E[f(r) | active].
channel_average prior::average(const vector_channel& channel) const
{
    const channel_draws draws(*this, channel);
    const matrix r = draws.x + draws.n;
    const active_posterior seen = posterior(r, channel.noise, draws.gains);
    const double prior_odds = logit(channel.activity);

    vector silent(draws.count);
    double equivocation = 0;
    for (int i = 0; i < draws.count; i++) {
        const double odds = prior_odds + seen.log_ratio(i);
        silent(i) = logistic(-odds);
        equivocation +=
            softplus(-odds) + (odds < -30 ? 1 : std::exp(-odds) * softplus(odds));
    }
    const matrix whiten = cholesky(channel.noise).inverse_root;
    const double fit = dof(field()) * (transform_rows(whiten, r).squaredNorm() -
                                       transform_rows(whiten, draws.n).squaredNorm());
    const double each = channel.activity / draws.count;
    return { each *
                 (seen.covariance(vector::Ones(draws.count)) + scatter(seen.mean, silent)),
             binary_entropy(channel.activity) +
                 each * (fit - seen.log_ratio.sum() - equivocation) };
}

std::function<detection_rates(double)> prior::detection(const vector_channel& channel) const
{
    const channel_draws draws(*this, channel);
    const vector active =
        posterior(draws.x + draws.n, channel.noise, draws.gains).log_ratio;
    const vector silent = posterior(draws.n, channel.noise, draws.gains).log_ratio;
    return [active, silent, prior_odds = logit(channel.activity)](double threshold) {
        // Either set of draws also samples the other's law, weighted by the likelihood
        // ratio. The balanced mix of the two reaches far into both tails.
        detection_rates rates;
        for (const vector* ratios : { &active, &silent }) {
            for (const double ratio : *ratios) {
                if (prior_odds + ratio > threshold) {
                    rates.false_alarm += logistic(-ratio);
                } else {
                    rates.missed += logistic(ratio);
                }
            }
        }
        const auto count = static_cast<double>(active.size());
        return detection_rates{ std::min(1.0, rates.missed / count),
                                std::min(1.0, rates.false_alarm / count) };
    };
}

} // namespace gr::jadce
