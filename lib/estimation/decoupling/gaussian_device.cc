// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/decoupling/gaussian_device.h"
#include "model/channel/grid_columns.h"
#include "model/priors/power_spread.h"
#include "model/priors/spike_slab_theory.h"

namespace gr::jadce {
namespace {

constexpr double weakest_modes = 1e-9; // the share of the power left out

//! How many equal modes these powers are worth.
double effective_count(const vector& powers)
{
    return std::pow(powers.sum(), 2) / powers.squaredNorm();
}

} // namespace

gaussian_device::gaussian_device(const system_model& model)
    : d_field(model.field()), d_levels(spread_levels(model.prior().spread_db()))
{
    const channel_response& response = model.columns().response();
    const int rank = response.modes_down_to(weakest_modes);
    d_powers = response.mode_powers().head(rank);
    d_row_weights = response.row_of(matrix::Identity(rank, rank))
                        .cwiseAbs2()
                        .transpose()
                        .cwiseQuotient(d_powers);
    for (const int name : { delay_axis, cfo_axis }) {
        const search_axis& axis = response.axis(name);
        if (!axis.is_searched()) {
            continue;
        }
        const search_grid::side& side = model.columns().grid().along(name);
        const double own = name == delay_axis ? effective_count(d_powers) : 1;
        d_places *= std::max(1.0, side.tiles * effective_count(side.powers) / own);
        const Eigen::ArrayXd turns = 2 * M_PI * axis.turns();
        const double width = std::min(axis.span(), 1 / axis.extent());
        d_axes.push_back({ 12 / (width * width),
                           (turns - turns.mean()).square().mean(),
                           std::pow(turns.mean(), 2) });
    }
}

device_average gaussian_device::average(const vector& snr, double activity) const
{
    device_average total{ vector::Zero(snr.size()), vector::Zero(snr.size()) };
    const double share = 1 / static_cast<double>(d_levels.size());
    for (const double level : d_levels) {
        const Eigen::MatrixXd terms = level * snr.lazyProduct(d_powers.transpose());
        const spike_slab_average each =
            average_spike_slab(terms.reshaped(), activity / d_places, d_field);
        const Eigen::MatrixXd errors =
            d_places * each.error.reshaped(snr.size(), d_powers.size());
        // What the rows do not show of the row of X keeps its prior's power.
        const double unseen = std::max(0.0, 1 - d_row_weights.dot(d_powers));
        vector row_error =
            errors.lazyProduct(d_row_weights) + activity * level * unseen * snr;
        total.error += share * errors.rowwise().sum();
        total.information += share * d_places * each.information;
        for (const axis_law& axis : d_axes) {
            const double fisher = 2 * axis.spread * level * snr.sum();
            const double variance = 1 / (axis.precision + fisher);
            const vector found = (activity * level * snr - row_error).cwiseMax(0);
            total.error += share * axis.spread * variance * found;
            row_error += -std::expm1(-axis.centre * variance) * found;
            total.information += share * activity * std::log1p(fisher / axis.precision) / 2;
        }
        total.row_error += share * row_error;
    }
    return total;
}

} // namespace gr::jadce
