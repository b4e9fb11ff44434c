// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/decoupling/cell_prior.h"
#include "estimation/posterior/estimator.h"

namespace gr::jadce {

//! Gaussian rows with one shared covariance, in the working basis.
struct belief {
    planes mean;
    antenna_matrix covariance;
};

//! The posterior of X, with a row for each column of H. The vectors of floats are padded
//! columns, with a value for each device.
struct device_belief : belief {
    //! The devices that all this is about. Only EP's loop lists fewer than all.
    working_set listed;
    std::vector<float> log_odds;
    std::vector<float> activity;
    std::vector<int> cells; //!< the likeliest of the search grid, if there are several
    std::vector<float> log_shares;    //!< its probability
    std::vector<delay_cfo> positions; //!< in place of the cells, after the descent
    std::vector<int> audible; //!< the devices, in each tile, that are not negligible in H X
    double error = 0;         //!< the expected squared error, in the user's units

    //! Sets it from the log-odds.
    void update_activity();
};

//! Lists those of the `count` powers that are above `least`.
void list_audible(const float* powers, int count, double least, device_belief& x);

//! Multiplies each row by its factor: one column of them for all modes, or one for each.
void scale_rows(const Eigen::Ref<const Eigen::ArrayXXf>& factors, planes& values);

//! 1 / energy for each pilot, and 0 for a pilot of zeros.
vector inverse_energies(const working_basis& basis);

//! Takes rows of X from the working basis to the user's units.
void to_user_rows(const working_basis& basis, const planes& x, planes& scratch, rows& out);

//! The channels, activity and error of a posterior, in the user's units.
void answer_with_belief(const working_basis& basis,
                        const device_belief& x,
                        planes& scratch,
                        estimate_result& result,
                        frame_evidence& evidence);

//! The result of knowing nothing: zero channels, and the prior's activity and error.
void answer_with_prior(const system_model& model, estimate_result& result);

} // namespace gr::jadce
