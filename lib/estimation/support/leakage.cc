// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/leakage.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// A member is implausible if one Rayleigh fade in a thousand is as deep, in nats. Real
// channels fade more than a model's, so it must also be 13 dB down; leakage is some 20 dB
// down.
constexpr double implausible_fade = 7;
constexpr double deep_fade = 0.05;
constexpr double edge_margin = 1.1; // on the largest eigenvalue of white samples

hypotheses plausible_members(const exact_frame& frame, const linear_fit& fit)
{
    // The energy of each member's signal, and the mean and variance that its prior gives
    // that.
    const auto count = static_cast<Eigen::Index>(fit.members.size());
    Eigen::ArrayXd energy = Eigen::ArrayXd::Zero(count);
    Eigen::ArrayXd expected = energy;
    Eigen::ArrayXd scatter = energy;
    for (Eigen::Index i = 0; i < count; i++) {
        const hypothesis& member = fit.members[i];
        const Eigen::ArrayXd powers = member.columns.colwise().squaredNorm();
        energy(i) = (powers * fit.mean.middleRows(i * frame.rank, frame.rank)
                                  .rowwise()
                                  .squaredNorm()
                                  .array())
                        .sum();
        for (const mode_class& modes : frame.classes) {
            const Eigen::ArrayXd snr =
                frame.variance(modes, member.level, fit.noise) * powers;
            const Eigen::ArrayXd terms = fit.noise * snr * snr / (1 + snr);
            expected(i) += modes.count * terms.sum();
            scatter(i) += modes.count * terms.square().sum();
        }
    }
    // If the model's power is too high for all, the strongest sets the scale.
    Eigen::ArrayXd fade = energy / expected;
    fade /= std::min(1.0, fade.maxCoeff());
    const Eigen::ArrayXd surprise =
        frame.dof * expected.square() / scatter * (fade - 1 - fade.log());
    hypotheses kept;
    for (Eigen::Index i = 0; i < energy.size(); i++) {
        if (!(fade(i) < deep_fade && surprise(i) > implausible_fade)) {
            kept.push_back(fit.members[i]);
        }
    }
    return kept;
}

} // namespace

std::optional<leakage> suspect_leakage(const exact_frame& frame, const linear_fit& fit)
{
    if (fit.members.size() < 2) {
        return {};
    }
    hypotheses sources = plausible_members(frame, fit);
    if (sources.size() == fit.members.size()) {
        return {};
    }
    const linear_fit strong(frame, std::move(sources), fit.noise);
    const double samples = strong.freedom().mean();
    eigensystem left =
        decompose(scatter(strong.residual, vector::Constant(frame.y.rows(), 1 / samples)));

    // Only eigenvalues past the Marchenko-Pastur edge of the rest are more than chance.
    const Eigen::Index modes = left.values.size();
    const auto stands_out = [&](Eigen::Index count) {
        const double edge =
            std::pow(1 + std::sqrt(static_cast<double>(count) / samples), 2);
        return left.values(count - 1) >
               edge_margin * edge * std::max(1.0, left.values.head(count).mean());
    };
    Eigen::Index white = modes;
    while (white > 1 && stands_out(white)) {
        white--;
    }
    if (white == modes) {
        return {};
    }
    left.values.head(white).setConstant(std::max(1.0, left.values.head(white).mean()));
    // Schwarz's criterion, for the direction and the power of each.
    return leakage{ strong.members,
                    antenna_matrix::of(product(frame.to_working, left.vectors))
                        .around(antenna_matrix::of_diagonal(left.values)),
                    frame.dof * static_cast<double>((modes - white) * modes) *
                        std::log(std::max(samples, 2.0)) };
}

} // namespace gr::jadce
