// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fit/refinement.h"
#include "base/interrupt.h"
#include <numeric>

namespace gr::jadce {
namespace {

constexpr double longest_step = 0.3; // in cycles: the main lobe is concave so far
constexpr double first_share = 0.9;  // of their steps that members take at first
constexpr int most_halvings = 3;
// On a plain chirp, a CFO is all but a delay. This keeps the two solvable.
constexpr double most_coupling = 0.97;

double real_dot(const matrix_view& a, const matrix_view& b)
{
    return a.conjugate().cwiseProduct(b).sum().real();
}

Eigen::Array2d newton_step(const local_shape& shape, const std::array<bool, 2>& moves)
{
    const Eigen::Matrix2d& h = shape.curvature;
    const double determinant = h(0, 0) * h(1, 1) - h(0, 1) * h(1, 0);
    if (moves[0] && moves[1] && determinant > 0) {
        const Eigen::Array2d step =
            Eigen::Array2d(h(1, 1) * shape.slope(0) - h(0, 1) * shape.slope(1),
                           h(0, 0) * shape.slope(1) - h(1, 0) * shape.slope(0)) /
            determinant;
        return step / std::max(1.0, step.abs().maxCoeff() / longest_step);
    }
    return { moves[0] ? shape.step_along(0) : 0, moves[1] ? shape.step_along(1) : 0 };
}

//! Laplace's approximation, kept from claiming more than the whole range.
void weigh_position(const search_axes& axes,
                    const local_shape& shape,
                    const std::array<bool, 2>& fitted,
                    bool occam,
                    atom& member)
{
    member.log_share = member.freedom = member.phase_variance = 0;
    for (const int a : { delay_axis, cfo_axis }) {
        if (fitted.at(a)) {
            const double squared_span =
                std::pow(axes.at(a).span() * axes.at(a).extent(), 2);
            const double curvature = shape.curvature(a, a);
            const double variance = 1 / (curvature + 12 / squared_span);
            member.log_share -=
                occam ? std::log1p(curvature * squared_span / (2 * M_PI)) / 2 : 0;
            member.freedom += shape.in_residual(a) * variance / 2;
            member.phase_variance += shape.drift(a) * variance;
        }
    }
}

} // namespace

bool is_at_bound(const search_axis& axis, double value, double slope)
{
    return slope > 0 ? value >= axis.high() : value <= axis.low();
}

double local_shape::step_along(int axis) const
{
    return std::abs(slope(axis)) < longest_step * curvature(axis, axis)
               ? slope(axis) / curvature(axis, axis)
           : slope(axis) == 0 ? 0
                              : std::copysign(longest_step, slope(axis));
}

//! The weighted signatures' inner products with the residual. Weighting the residual
//! instead serves all members at once, which is quicker unless they are fewer than its
//! columns.
void refinement::score(int axis, Eigen::Ref<matrix> out)
{
    const planes& residual = d_fit.residual();
    const bool weighs_residual = d_fit.size() >= residual.cols();
    d_weighted.resize(residual.rows(), std::min(d_fit.size(), residual.cols()));
    d_fit.signatures().weigh(
        axis, weighs_residual, weighs_residual ? residual : d_fit.columns(), d_weighted);
    if (weighs_residual) {
        d_fit.correlate(d_weighted, out);
        return;
    }
    d_own.resize(d_fit.size());
    std::iota(d_own.begin(), d_own.end(), 0);
    d_fit.correlate(d_weighted, d_own, residual, out);
}

// The slope leaves out only the log-determinant, which hardly moves. The curvature takes
// the other members for white noise, at the level that this one's posterior shows.
local_shape refinement::shape_about(int index, const matrix_view& scores)
{
    const atom& member = d_fit.members[index];
    const dictionary& signatures = d_fit.signatures();
    const int rank = d_fit.rank();
    const Eigen::Index width = d_fit.y().cols();
    const auto sums = signatures.mode_sums().leftCols(rank);
    workspace room;
    matrix_map moments = room.take(3 * rank, 3 * rank);
    d_fit.signatures().moments(member, moments);
    const auto own = moments.topLeftCorner(rank, rank);

    local_shape shape;
    double channel_energy = 1e-300;
    for (std::size_t c = 0; c < d_fit.prior.classes.size(); c++) {
        const mode_class& modes = d_fit.prior.classes[c];
        const double precision = d_fit.precision(modes, member, member.level);
        const matrix_view all = d_fit.mean(index);
        const auto mean = all.middleCols(modes.first, modes.count);
        workspace inner;
        matrix_map covariance = inner.copy(d_fit.covariance(index, c));
        invert(covariance);
        const double reach =
            std::clamp((covariance.trace().real() - rank * precision) / own.trace().real(),
                       1e-12,
                       1.0);
        covariance = reach * own;
        covariance.diagonal().array() += precision;
        invert(covariance);
        // At a low SNR the mean is shrunk, and the residual still holds the rest.
        const double unshrunk = 1 + precision / (reach * own(0, 0).real());

        // Along each axis, `moved` gives how the amplitudes follow, and then the mean that
        // the weighted signature carries. Together they are the change of the signal.
        std::array<matrix_map, 2> moved{ inner.zeros(3 * rank, modes.count),
                                         inner.zeros(3 * rank, modes.count) };
        std::array<double, 2> turned{};
        matrix_map heard = inner.take(3 * rank, modes.count);
        matrix_map channel = inner.take(1, modes.count);
        channel = sums.lazyProduct(mean);
        channel_energy += channel.squaredNorm();
        for (const int a : { delay_axis, cfo_axis }) {
            const auto weighted = moments.middleCols((a + 1) * rank, rank);
            auto follow = moved.at(a).topRows(rank);
            add_product(heard.setZero(), 1, weighted, mean);
            add_product(follow, -reach, covariance, heard.topRows(rank));
            add_product(heard, 1, moments.leftCols(rank), follow);
            moved.at(a).middleRows((a + 1) * rank, rank) = mean;
            // The prior does not care for a phase that is common to all amplitudes.
            turned.at(a) = real_dot(mean, follow);
            for (int b = 0; b <= a; b++) {
                const double seen = unshrunk * reach * real_dot(moved.at(b), heard);
                shape.in_residual(a) += a == b ? std::max(seen, 0.0) : 0;
                shape.curvature(a, b) +=
                    (a == b ? std::max(seen, 0.0) : seen) +
                    precision * (real_dot(moved.at(b).topRows(rank), follow) -
                                 (1 - 1e-9) * turned.at(a) * turned.at(b) /
                                     (mean.squaredNorm() + 1e-300));
            }
            shape.slope(a) +=
                mean.conjugate()
                    .cwiseProduct(scores.middleCols(a * width + modes.first, modes.count))
                    .sum()
                    .imag();
            shape.drift(a) +=
                (sums.lazyProduct(follow) - signatures.centre(a) * channel).squaredNorm();
        }
    }
    const double most =
        most_coupling * std::sqrt(shape.curvature(0, 0) * shape.curvature(1, 1));
    shape.curvature(0, 1) = shape.curvature(1, 0) =
        std::clamp(shape.curvature(1, 0), -most, most);
    shape.drift *= 4 * M_PI * M_PI / channel_energy;
    return shape;
}

const std::vector<local_shape>& refinement::survey(const std::array<bool, 2>& axes,
                                                   double level)
{
    const int width = d_fit.y().cols();
    workspace room;
    matrix_map scores = room.zeros(d_fit.size(), 2 * width);
    for (const int a : { delay_axis, cfo_axis }) {
        if (axes.at(a) && d_fit.size() > 0) {
            score(a, scores.middleCols(a * width, width));
        }
    }
    d_shapes.clear();
    for (int i = 0; i < static_cast<int>(d_fit.members.size()); i++) {
        local_shape& shape = d_shapes.emplace_back(
            shape_about(i, scores.middleRows(i * d_fit.rank(), d_fit.rank())));
        shape.slope *= 4 * M_PI / level;
        shape.curvature *= 8 * M_PI * M_PI / level;
        shape.in_residual *= 8 * M_PI * M_PI / level;
    }
    return d_shapes;
}

//! Returns the rise that the slopes promise, and gives that along the last steps.
double refinement::plan_steps(const refinement_options& options, double& rise_left)
{
    const search_axes& axes = d_fit.signatures().axes();
    const std::array searched{ axes[0].is_searched(), axes[1].is_searched() };
    d_steps.resize(d_fit.members.size(), Eigen::Array2d::Zero());
    d_before = d_fit.members;
    if (!searched[0] && !searched[1]) {
        return 0;
    }
    // The fit's own level may be from before its newest members.
    survey(searched, d_fit.apparent_noise());
    double rise = 0;
    for (std::size_t i = 0; i < d_shapes.size(); i++) {
        const local_shape& shape = d_shapes[i];
        atom& member = d_fit.members[i];
        const auto gain = [&](const Eigen::Array2d& step) {
            return (shape.slope * step).sum() / 2;
        };
        std::array fitted{ searched[0], searched[1] && member.order == 0 };
        if (member.at(cfo_axis) == 0 &&
            gain(newton_step(shape, fitted) - newton_step(shape, { fitted[0], false })) <
                options.cfo_gain &&
            options.cfo_gain > 0) {
            fitted[cfo_axis] = false;
        }
        weigh_position(axes, shape, fitted, options.occam, member);
        for (const int a : { delay_axis, cfo_axis }) {
            fitted.at(a) =
                fitted.at(a) && !is_at_bound(axes.at(a), member.at(a), shape.slope(a));
        }
        Eigen::Array2d step = newton_step(shape, fitted);
        for (const int a : { delay_axis, cfo_axis }) {
            const search_axis& axis = axes.at(a);
            step(a) = fitted.at(a)
                          ? std::clamp(step(a),
                                       (axis.low() - member.at(a)) * axis.extent(),
                                       (axis.high() - member.at(a)) * axis.extent())
                          : 0;
        }
        rise_left += 2 * gain(d_steps[i]);
        d_steps[i] = gain(step) > options.idle_gain ? step : Eigen::Array2d::Zero();
        rise += 2 * gain(d_steps[i]);
    }
    d_before = d_fit.members;
    return rise;
}

void refinement::move_members(double share, double longest)
{
    for (std::size_t i = 0; i < d_before.size(); i++) {
        const double own =
            std::min(share, longest / (d_steps[i].abs().maxCoeff() + 1e-300));
        for (const int a : { delay_axis, cfo_axis }) {
            const search_axis& axis = d_fit.signatures().axis(a);
            const double from = d_before[i].at(a);
            const double step = d_steps[i](a) != 0 ? d_steps[i](a) / axis.extent() : 0;
            // A step to a bound goes all the way, so that the test there can see it.
            const bool to_bound =
                own > 0.5 && step != 0 && is_at_bound(axis, from + step * (1 + 1e-9), step);
            d_fit.members[i].at(a) =
                std::clamp(from + (to_bound ? 2 : own) * step, axis.low(), axis.high());
        }
    }
}

void refinement::step(const refinement_options& options)
{
    double unused = 0;
    d_steps.clear();
    if (plan_steps(options, unused) > 0) {
        move_members(first_share, longest_step);
    }
}

void refinement::run(const refinement_options& options)
{
    d_steps.clear();
    double share = 1;
    double last_rise = 0;
    for (int done = 0; done < options.most_steps; done++) {
        allow_interrupt();
        double rise_left = 0;
        const double rise = plan_steps(options, rise_left);
        if (!(rise / 2 > options.enough * static_cast<double>(d_before.size())) ||
            !d_fit.has_work_left()) {
            return;
        }
        // Each member steps as if the others stood still. The share that would have been
        // best last time allows for that (Barzilai and Borwein).
        share = last_rise > rise_left
                    ? std::clamp(share * last_rise / (last_rise - rise_left), 0.3, 2.0)
                : d_before.size() > 1 ? first_share
                                      : 1;
        last_rise = rise;
        const double before = d_fit.log_likelihood();
        const double unit = d_fit.noise.level / d_fit.apparent_noise();
        for (int halvings = 0;; halvings++) {
            // The longest steps are the least sure, such as those of two alike members, so
            // they shrink first.
            move_members(halvings > most_halvings ? 0 : share,
                         2 * longest_step / std::pow(8, halvings));
            d_fit.refit();
            if (halvings > most_halvings) {
                return;
            }
            if (d_fit.log_likelihood() > before) {
                break;
            }
            share /= 2;
        }
        // A whole step that gains just what it promised has reached the top.
        if (share == 1 && std::abs(unit * (d_fit.log_likelihood() - before) - rise / 2) <
                              options.enough) {
            return;
        }
    }
}

} // namespace gr::jadce
