// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/linear_fit.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

constexpr double significant_deviations = 4; // chance reaches them once in 30,000 frames
// The Gram matrix squares the condition number, so doubles resolve no noise below this
// share of the frame's power.
constexpr double least_noise_share = 1e-12;
constexpr double steady_noise = 0.02; // a relative change that moves no decision
constexpr int most_noise_steps = 8;

} // namespace

matrix side_by_side(const search_frame& frame,
                    hypotheses::const_iterator first,
                    hypotheses::const_iterator last)
{
    matrix columns(frame.y.rows(), (last - first) * frame.rank);
    for (auto each = first; each != last; ++each) {
        columns.middleCols((each - first) * frame.rank, frame.rank) = each->columns;
    }
    return columns;
}

linear_fit::linear_fit(const search_frame& frame, hypotheses supposed, double level)
    : members(std::move(supposed)),
      columns(side_by_side(frame, members.begin(), members.end()))
{
    overlaps = adjoint_gram(columns);
    heard = adjoint_product(columns, frame.y);
    solve(frame, level);
}

void linear_fit::solve(const search_frame& frame, double level)
{
    noise = level;
    roots.clear();
    mean.setZero(columns.cols(), frame.y.cols());
    residual = frame.y;
    spare.setConstant(frame.y.cols(), static_cast<double>(frame.y.rows()));
    inflation = 1;
    double energy = 0;
    double volume = static_cast<double>(frame.y.size()) * std::log(noise);
    for (const mode_class& modes : frame.classes) {
        vector precision(columns.cols());
        for (Eigen::Index i = 0; i < precision.size(); i++) {
            precision(i) = 1 / frame.variance(modes, members[i / frame.rank].level, noise);
        }
        matrix system = overlaps;
        system.diagonal() += precision;
        cholesky_factor factor = cholesky(system);
        const matrix& root = roots.emplace_back(std::move(factor.inverse_root));
        auto own = mean.middleCols(modes.first, modes.count);
        own = adjoint_product(root,
                              product(root, heard.middleCols(modes.first, modes.count)));
        energy += precision.dot(own.rowwise().squaredNorm());
        volume += modes.count * (factor.log_det - precision.array().log().sum());
        const vector variances = root.colwise().squaredNorm();
        if (variances.size() > 0) {
            inflation = std::max(
                inflation, variances.cwiseProduct(overlaps.diagonal().real()).maxCoeff());
        }
        const double used =
            static_cast<double>(precision.size()) - variances.dot(precision);
        spare.segment(modes.first, modes.count).array() -= used;
    }
    spare = spare.cwiseMax(1e-12);
    add_product(residual, -1, columns, mean);
    residual_energy = residual.squaredNorm();
    log_likelihood = -frame.dof * ((residual_energy + energy) / noise + volume);
}

vector linear_fit::freedom() const
{
    double used = 0;
    for (const hypothesis& each : members) {
        used += each.place_freedom;
    }
    return spare * std::max(0.5, 1 - used / spare.sum());
}

double linear_fit::misfit() const { return residual_energy / freedom().sum(); }

double linear_fit::log_posterior(const search_frame& frame) const
{
    double total = log_likelihood - frame.log_volume;
    for (const hypothesis& each : members) {
        total += frame.prior_odds(each) - std::log(frame.levels.size());
    }
    return total;
}

linear_fit with_measured_noise(const search_frame& frame, linear_fit fit)
{
    const double least =
        std::max(1.0, least_noise_share * frame.y.colwise().squaredNorm().maxCoeff());
    for (int step = 0; step < most_noise_steps; step++) {
        const double chance = 1 / std::sqrt(frame.dof * fit.spare.sum());
        const bool excess = fit.misfit() > 1 + significant_deviations * chance;
        // Columns that depend on each other fit the frame alike at any low noise.
        const double resolved = fit.noise * fit.inflation / most_inflation;
        const double noise = std::max({ least, resolved, excess ? fit.misfit() : 1 });
        if (std::abs(noise - fit.noise) < steady_noise * noise) {
            break;
        }
        fit.solve(frame, noise);
    }
    return fit;
}

} // namespace gr::jadce
