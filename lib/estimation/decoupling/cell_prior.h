// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/decoupling/working_basis.h"
#include "kernels/cell_mixture.h"
#include "model/channel/working_set.h"

namespace gr::jadce {

using kernels::cell_posterior;

//! The prior log-odds of each device, as a padded column.
std::vector<float> prior_log_odds(const system_model& model);

//! A Gaussian prior as a mixture over the cells of the search grid and the levels of power.
struct cell_prior {
    //! The model outlives this.
    cell_prior(const system_model& model,
               const working_basis& basis,
               const cell_table& table);

    //! The prior of just these devices.
    cell_prior(const cell_prior& all, const working_set& listed);

    //! `signal`, `noise` and `error_weights` have a value for each column of r. Without the
    //! weights, only the odds and the cells are computed.
    void weigh(const planes& r,
               const vector& signal,
               const vector& noise,
               const vector& error_weights,
               cell_posterior& out) const;

    const search_grid& grid;
    const cell_table& cells;
    double dof;
    int devices;
    vector powers; //!< of a cell's shapes
    vector levels;
    std::vector<float> strength;
    std::vector<float> log_odds;
};

} // namespace gr::jadce
