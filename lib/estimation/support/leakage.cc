// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/leakage.h"

namespace gr::jadce {
namespace {

// A member is implausible if one Rayleigh fade in a thousand is as deep, in nats. Real
// channels fade more than a model's, so it must also be 13 dB down; leakage is some 20 dB
// down.
constexpr double implausible_fade = 7;
constexpr double deep_fade = 0.05;
constexpr double edge_margin = 0.15; // on the largest eigenvalue of white samples

atoms plausible_members(const active_set& fit)
{
    // The energy of each member's signal, and the mean and variance that its prior gives
    // that.
    const auto count = static_cast<int>(fit.members.size());
    Eigen::ArrayXd energy = Eigen::ArrayXd::Zero(count);
    Eigen::ArrayXd expected = energy;
    Eigen::ArrayXd scatter = energy;
    for (int k = 0; k < fit.size(); k++) {
        const int i = k / fit.rank();
        const double power = fit.overlap(k, k).real();
        energy(i) += power * fit.mean().row(k).squaredNorm();
        for (const mode_class& modes : fit.prior.classes) {
            const double snr =
                power / fit.precision(modes, fit.members[i], fit.members[i].level);
            const double term = fit.noise.level * snr * snr / (1 + snr);
            expected(i) += modes.count * term;
            scatter(i) += modes.count * term * term;
        }
    }
    // If the model's power is too high for all, the strongest sets the scale.
    Eigen::ArrayXd fade = energy / expected;
    fade /= std::min(1.0, fade.maxCoeff());
    const Eigen::ArrayXd surprise =
        fit.prior.dof * expected.square() / scatter * (fade - 1 - fade.log());
    atoms kept;
    for (int i = 0; i < count; i++) {
        if (!(fade(i) < deep_fade && surprise(i) > implausible_fade)) {
            kept.push_back(fit.members[i]);
        }
    }
    return kept;
}

} // namespace

std::optional<leakage> suspect_leakage(device_fit& devices)
{
    active_set& fit = devices.fit;
    if (fit.members.size() < 2) {
        return {};
    }
    atoms sources = plausible_members(fit);
    if (sources.size() == fit.members.size()) {
        return {};
    }
    fit.members.swap(sources);
    fit.refit();
    const double samples = fit.free_share() * fit.spare().mean();
    eigensystem left = decompose(
        scatter(unpack(fit.residual()), vector::Constant(fit.y().rows(), 1 / samples)));
    fit.members.swap(sources);
    fit.refit();

    const Eigen::Index modes = left.values.size();
    const Eigen::Index white = count_white(left.values, samples, edge_margin, 1);
    if (white == modes) {
        return {};
    }
    left.values.head(white).setConstant(std::max(1.0, left.values.head(white).mean()));
    // Schwarz's criterion, for the direction and the power of each.
    return leakage{ std::move(sources),
                    antenna_matrix::of(product(devices.to_working, left.vectors))
                        .around(antenna_matrix::of_diagonal(left.values)),
                    fit.prior.dof * static_cast<double>((modes - white) * modes) *
                        std::log(std::max(samples, 2.0)) };
}

} // namespace gr::jadce
