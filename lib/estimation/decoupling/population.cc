// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/decoupling/population.h"
#include "base/log_odds.h"
#include "estimation/decoupling/cell_detection.h"
#include "model/priors/spike_slab_theory.h"
#include <map>

namespace gr::jadce {
namespace {

//! Where a falling function of the threshold crosses `rate`, by the Illinois method on its
//! logarithm, which is nearly straight.
double threshold_at_rate(const std::function<double(double)>& falling, double rate)
{
    const auto excess = [&](double at) {
        return std::log(std::max(falling(at), 1e-300) / rate);
    };
    double a = 0;
    double at_a = excess(a);
    const double direction = at_a > 0 ? 1 : -1;
    double b = 8 * direction;
    double at_b = excess(b);
    for (int i = 0; i < 12 && at_b * direction > 0; i++) {
        a = b;
        at_a = at_b;
        b *= 3;
        at_b = excess(b);
    }
    for (int i = 0; i < 60 && at_a * at_b < 0 && std::abs(at_b) > 1e-4; i++) {
        const double next = b - at_b * (b - a) / (at_b - at_a);
        const double at_next = excess(next);
        if (at_next * at_b < 0) {
            a = b;
            at_a = at_b;
        } else {
            at_a /= 2;
        }
        b = next;
        at_b = at_next;
    }
    // If the curve jumps across the rate, stay on the side with fewer alarms.
    return at_b > 1e-4 ? std::max(a, b) : b;
}

//! The mean of a function of the noise, by three-point Gauss-Hermite quadrature.
template <typename Function>
double averaged(const noise_spread& spread, Function function)
{
    if (spread.log_variance == 0) {
        return function(spread.mean);
    }
    const double variance = std::abs(spread.log_variance);
    const double median = spread.mean * std::exp(-variance / 2);
    const double side = std::exp(std::sqrt(3 * variance));
    const double wider =
        (4 * function(median) + function(median * side) + function(median / side)) / 6;
    // To first order, a variance moves the logarithm by as much either way.
    return spread.log_variance > 0 || wider == 0
               ? wider
               : std::pow(function(spread.mean), 2) / wider;
}

} // namespace

population::population(system_model model, working_basis basis)
    : d_model(std::move(model)), d_basis(std::move(basis)), d_gaussian(d_model)
{
    // Within a class, the log-odds of a silent device must move by less than they scatter.
    double width = std::min(0.25, 0.7 / std::sqrt(d_model.antennas()));
    const std::size_t most = d_model.prior().is_gaussian() ? 256 : 24;
    std::map<std::pair<double, double>, device_class> classes;
    do {
        classes.clear();
        for (int n = 0; n < d_model.devices(); n++) {
            const double activity = d_model.prior().activity()(n);
            const double strength = d_basis.strength(n);
            const double energy = d_basis.energies(n);
            device_class& kind =
                classes[{ energy > 0 ? std::round(std::log(strength) / width) : certain,
                          std::round(logit(activity) / (2 * width)) }];
            kind.count++;
            kind.activity += activity;
            kind.strength += strength;
            kind.user_scale += energy > 0 ? 1 / energy : 0;
        }
        width *= 1.4;
    } while (classes.size() > most);

    for (auto& [key, kind] : classes) {
        kind.activity /= kind.count;
        kind.strength /= kind.count;
        d_classes.push_back(kind);
    }
}

vector_channel population::channel(const device_class& kind,
                                   const antenna_matrix& noise) const
{
    return { d_basis.from.around(noise).full(),
             kind.activity,
             kind.strength * d_basis.mean_strength };
}

population_average population::average(const antenna_matrix& noise) const
{
    // Errors are summed in the modes where a Bernoulli-Gaussian one is diagonal.
    const mode_basis modes =
        diagonalise(antenna_matrix::of_diagonal(d_basis.signal), noise);
    const bool gaussian = d_model.prior().is_gaussian();
    const antenna_matrix& back = gaussian ? modes.from : d_basis.to;
    const antenna_matrix none = 0 * antenna_matrix::identity(noise.size());
    population_average total{ none, none };
    for (const device_class& kind : d_classes) {
        if (kind.activity == 0 || kind.strength == 0) {
            continue;
        }
        antenna_matrix error;
        antenna_matrix row_error;
        double information = 0;
        if (gaussian) {
            const device_average each =
                d_gaussian.average(kind.strength * modes.snr(), kind.activity);
            error = antenna_matrix::of_diagonal(each.error.cwiseProduct(modes.noise));
            row_error =
                antenna_matrix::of_diagonal(each.row_error.cwiseProduct(modes.noise));
            information = each.information;
        } else {
            const channel_average each = d_model.prior().average(channel(kind, noise));
            error = row_error = antenna_matrix::of(each.error);
            information = each.information;
        }
        total.error = total.error + kind.count / d_basis.columns * error;
        total.user_error = total.user_error + kind.user_scale * row_error;
        total.information += kind.count / d_basis.columns * information;
    }
    return { back.around(total.error), back.around(total.user_error), total.information };
}

population::rate_curve population::rates(const antenna_matrix& noise,
                                         bool with_misses,
                                         const noise_spread& spread) const
{
    const vector snr =
        diagonalise(antenna_matrix::of_diagonal(d_basis.signal), noise).snr();
    if (d_model.prior().is_gaussian() && !d_basis.spike_slab) {
        return sampled_cell_rates(d_model, d_basis, snr, spread.mean);
    }
    const number_field field = d_model.field();
    std::vector<rate_curve> curves;
    for (const device_class& kind : d_classes) {
        const double activity = kind.activity;
        if (d_basis.spike_slab || kind.strength == 0 || activity == 0) {
            curves.emplace_back([=, own = vector(kind.strength * snr)](double at) {
                return detection_rates{ with_misses
                                            ? spike_slab_missed(own, activity, field, at)
                                            : 0,
                                        averaged(spread, [&](double excess) {
                                            return spike_slab_false_alarm(
                                                own, activity, field, at, excess);
                                        }) };
            });
        } else {
            curves.push_back(d_model.prior().detection(channel(kind, noise)));
        }
    }
    return [this, curves](double at) {
        const double active = d_model.prior().activity().sum();
        const double silent = d_model.devices() - active;
        detection_rates total;
        for (std::size_t i = 0; i < curves.size(); i++) {
            const device_class& kind = d_classes[i];
            const detection_rates each = curves[i](at);
            total.missed +=
                active > 0 ? each.missed * kind.count * kind.activity / active : 0;
            total.false_alarm +=
                silent > 0 ? each.false_alarm * kind.count * (1 - kind.activity) / silent
                           : 0;
        }
        return total;
    };
}

double population::threshold_for(const antenna_matrix& noise,
                                 double false_alarm_rate,
                                 const noise_spread& spread) const
{
    const rate_curve curve = rates(noise, false, spread);
    return threshold_at_rate([&](double at) { return curve(at).false_alarm; },
                             false_alarm_rate);
}

operating_point population::operate(const antenna_matrix& noise,
                                    double threshold,
                                    double false_alarm_rate) const
{
    const double log_odds =
        false_alarm_rate > 0 ? threshold_for(noise, false_alarm_rate) : logit(threshold);
    return { log_odds, rates(noise, true)(log_odds) };
}

} // namespace gr::jadce
