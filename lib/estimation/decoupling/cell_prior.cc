// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/decoupling/cell_prior.h"
#include "base/log_odds.h"
#include "linalg/linear_algebra.h"
#include "model/priors/power_spread.h"

namespace gr::jadce {

std::vector<float> prior_log_odds(const system_model& model)
{
    std::vector<float> odds = kernels::padded_column(model.devices(), -certain);
    for (int n = 0; n < model.devices(); n++) {
        odds[n] = static_cast<float>(logit(model.prior().activity()(n)));
    }
    return odds;
}

cell_prior::cell_prior(const system_model& model,
                       const working_basis& basis,
                       const cell_table& table)
    : grid(model.columns().grid()),
      cells(table),
      dof(jadce::dof(model.field())),
      devices(model.devices()),
      powers(table.powers),
      levels(spread_levels(model.prior().spread_db())),
      strength(kernels::padded_column(devices)),
      log_odds(prior_log_odds(model))
{
    Eigen::VectorXf::Map(strength.data(), devices) = basis.strength.cast<float>();
}

cell_prior::cell_prior(const cell_prior& all, const working_set& listed)
    : grid(all.grid),
      cells(all.cells),
      dof(all.dof),
      devices(listed.size(all.devices)),
      powers(all.powers),
      levels(all.levels),
      strength(listed.pick(all.strength)),
      log_odds(listed.pick(all.log_odds, -certain))
{
}

void cell_prior::weigh(const planes& r,
                       const vector& signal,
                       const vector& noise,
                       const vector& error_weights,
                       cell_posterior& out) const
{
    kernels::cell_mixture({ r,
                            devices,
                            grid.tiles(),
                            grid.tile_columns(),
                            grid.cells(),
                            cells.rank(),
                            cells.shapes.data(),
                            powers.data(),
                            static_cast<int>(levels.size()),
                            levels.data(),
                            signal.data(),
                            noise.data(),
                            error_weights.data(),
                            strength.data(),
                            log_odds.data(),
                            dof,
                            error_weights.size() == 0 },
                          out);
}

} // namespace gr::jadce
