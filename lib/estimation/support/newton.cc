// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/newton.h"
#include "base/interrupt.h"

namespace gr::jadce {
namespace {

// In cycles over the rows: the main lobe is concave so far.
constexpr double longest_step = 0.3;
constexpr int most_halvings = 3;

delay_cfo
newton_step(const search_axes& axes, const delay_cfo& at, const place_shape& shape)
{
    delay_cfo step = delay_cfo::Zero();
    delay_cfo longest = delay_cfo::Zero();
    for (const int a : { delay_axis, cfo_axis }) {
        const search_axis& axis = axes.at(a);
        if (axis.is_searched() && !presses_on_limit(axis, at(a), shape.slope(a))) {
            step(a) = step_along(axis, shape.slope(a), shape.curvature(a, a));
            longest(a) = longest_step / axis.extent();
        }
    }
    // On a chirp, delay and CFO trade against each other.
    const Eigen::Matrix2d& h = shape.curvature;
    const double determinant = h(0, 0) * h(1, 1) - h(0, 1) * h(1, 0);
    if ((longest > 0).all() && h(0, 0) > 0 && determinant > 0) {
        step = delay_cfo(h(1, 1) * shape.slope(0) - h(0, 1) * shape.slope(1),
                         h(0, 0) * shape.slope(1) - h(1, 0) * shape.slope(0)) /
               determinant;
        step /= std::max(1.0, (step.abs() / longest).maxCoeff());
    }
    return step;
}

delay_cfo within_range(const search_axes& axes, delay_cfo at)
{
    for (const int a : { delay_axis, cfo_axis }) {
        at(a) = std::clamp(at(a), axes.at(a).low(), axes.at(a).high());
    }
    return at;
}

//! Takes this share of all steps together, or less if that overshoots. Returns the share
//! that it took, or 0 if none helps.
double take_steps(const search_frame& frame,
                  const search_axes& axes,
                  const Eigen::Array2Xd& steps,
                  double share,
                  linear_fit& fit)
{
    for (int halvings = 0; halvings <= most_halvings; halvings++) {
        hypotheses moved = fit.members;
        for (int i = 0; i < steps.cols(); i++) {
            frame.move(moved[i], within_range(axes, moved[i].at + share * steps.col(i)));
        }
        linear_fit next(frame, std::move(moved), fit.noise);
        if (next.log_likelihood > fit.log_likelihood) {
            fit = std::move(next);
            return share;
        }
        share /= 2;
    }
    return 0;
}

} // namespace

bool presses_on_limit(const search_axis& axis, double value, double slope)
{
    return slope > 0 ? value >= axis.high() : value <= axis.low();
}

double step_along(const search_axis& axis, double slope, double curvature)
{
    const double longest = longest_step / axis.extent();
    return std::abs(slope) < longest * curvature ? slope / curvature
                                                 : std::copysign(longest, slope);
}

linear_fit climb_places(const search_frame& frame, linear_fit fit, const newton_plan& plan)
{
    const auto count = static_cast<Eigen::Index>(fit.members.size());
    Eigen::Array2Xd steps = Eigen::Array2Xd::Zero(2, count);
    double share = 1;
    double last_rise = 0;
    for (int done = 0; done < plan.most_steps && share > 0; done++) {
        allow_interrupt();
        const std::vector<place_shape> shapes = plan.survey(fit);
        double rise = 0;
        double rise_left = 0; // along the last steps
        for (int i = 0; i < count; i++) {
            const delay_cfo& at = fit.members[i].at;
            rise_left += (shapes[i].slope.array() * steps.col(i)).sum();
            steps.col(i) =
                within_range(plan.axes, at + newton_step(plan.axes, at, shapes[i])) - at;
            rise += (shapes[i].slope.array() * steps.col(i)).sum();
        }
        if (!(rise / 2 > plan.enough)) {
            break;
        }
        // Each member steps as if the others stood still. The share that would have been
        // best last time allows for that (Barzilai and Borwein).
        share = last_rise > rise_left
                    ? std::clamp(share * last_rise / (last_rise - rise_left), 0.3, 2.0)
                    : plan.first_share;
        share = take_steps(frame, plan.axes, steps, share, fit);
        last_rise = rise;
    }
    return fit;
}

} // namespace gr::jadce
