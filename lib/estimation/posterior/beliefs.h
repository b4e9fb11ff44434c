// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/decoupling/cell_prior.h"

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
    std::vector<float> log_shares; //!< its probability
    std::vector<int> audible; //!< the devices, in each tile, that are not negligible in H X
    double error = 0;         //!< the expected squared error, in the user's units

    //! Sets it from the log-odds.
    void update_activity();
};

//! The belief before the first iteration: the prior's, or a spectral start.
void first_guess(const system_model& model,
                 const working_basis& basis,
                 const rows_view& received,
                 device_belief& x);

//! Lists those of the `count` powers that are above `least`.
void list_audible(const float* powers, int count, double least, device_belief& x);

//! Multiplies each row by its factor: one column of them for all modes, or one for each.
void scale_rows(const Eigen::Ref<const Eigen::ArrayXXf>& factors, planes& values);

//! 1 / energy for each pilot, and 0 for a pilot of zeros.
vector inverse_energies(const working_basis& basis);

//! Takes rows of X from the working basis to the user's units.
void to_user_rows(const working_basis& basis, const planes& x, planes& scratch, rows& out);

} // namespace gr::jadce
