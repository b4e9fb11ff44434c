// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/estimator.h"
#include "estimation/support/linear_fit.h"

namespace gr::jadce {

//! The log-likelihood about one member's place, with all amplitudes free to follow.
struct place_shape {
    Eigen::Vector2d slope = Eigen::Vector2d::Zero();
    Eigen::Matrix2d curvature = Eigen::Matrix2d::Zero(); //!< minus the Hessian
};

struct newton_plan {
    const search_axes& axes;
    //! The shape about each member. It may note in the members what that says of them.
    std::function<std::vector<place_shape>(linear_fit&)> survey;
    double enough;      //!< the gain in nats that is not worth another step
    double first_share; //!< of their steps that members take at first
    int most_steps;
};

//! Moves all members together to their likeliest delays and CFOs, by Newton's method.
linear_fit climb_places(const search_frame& frame, linear_fit fit, const newton_plan& plan);

bool presses_on_limit(const search_axis& axis, double value, double slope);

//! Newton's step along one axis, or the longest one uphill where there is no top in sight.
double step_along(const search_axis& axis, double slope, double curvature);

} // namespace gr::jadce
