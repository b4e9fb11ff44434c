// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/active_set.h"

namespace gr::jadce {

//! The log-likelihood about one member's position, with all amplitudes free to follow. The
//! unit of each axis is a cycle over its extent.
struct local_shape {
    Eigen::Array2d slope = Eigen::Array2d::Zero();
    Eigen::Matrix2d curvature = Eigen::Matrix2d::Zero(); //!< Gauss and Newton's
    //! The part of that which comes from the residual. With paths, the rest is their
    //! prior's.
    Eigen::Array2d in_residual = Eigen::Array2d::Zero();
    //! The squared relative change of the channel at frequency 0 and time 0.
    Eigen::Array2d drift = Eigen::Array2d::Zero();

    //! Newton's step along one axis, or the longest one uphill where no top is in sight.
    double step_along(int axis) const;
};

struct refinement_options {
    double enough; //!< the gain in nats, for each member, that is not worth a step
    int most_steps;
    double idle_gain = 0; //!< for less, a member stays, and keeps its inner products
    double cfo_gain = 0;  //!< for less, a CFO of 0 stays so
    bool occam = true;    //!< set each member's log_share, by Laplace's approximation
};

//! Moves the members of a fit to their likeliest delays and CFOs, by Newton's method.
class refinement
{
public:
    //! The fit outlives this.
    explicit refinement(active_set& fit) : d_fit(fit) {}

    //! The shape about each member along the chosen axes, in noise of this level.
    const std::vector<local_shape>& survey(const std::array<bool, 2>& axes, double level);
    //! Moves each member once, and leaves the refit to the caller.
    void step(const refinement_options& options);
    //! Steps until little is gained. The fit is up to date before and after.
    void run(const refinement_options& options);

private:
    void score(int axis, Eigen::Ref<matrix> out);
    local_shape shape_about(int index, const matrix_view& scores);
    double plan_steps(const refinement_options& options, double& rise_left);
    void move_members(double share, double longest);

    active_set& d_fit;
    std::vector<local_shape> d_shapes;
    std::vector<Eigen::Array2d> d_steps;
    atoms d_before;
    std::vector<int> d_own;
    planes d_weighted;
};

//! Whether the estimate lies at a bound of the search, and the likelihood rises beyond it.
bool is_at_bound(const search_axis& axis, double value, double slope);

} // namespace gr::jadce
