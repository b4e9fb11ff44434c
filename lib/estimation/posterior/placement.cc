// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/posterior/placement.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {

placement
place_in_cells(const grid_columns& book, const planes& mean, const device_belief& x)
{
    const search_grid& grid = book.grid();
    const cell_table& table = grid.centres();
    const int devices = book.pilots().devices();
    placement placed{
        { static_cast<std::size_t>(devices), delay_cfo::Zero() }, {}, {}, table.rank(), {}
    };
    std::vector<int> cells;
    for (int seat = 0; seat < x.listed.size(devices); seat++) {
        const int n = x.listed.device(seat);
        placed.at[n] = grid.centre(x.cells[seat]);
        if (x.activity[seat] > negligible_activity) {
            placed.devices.push_back(n);
            placed.phase_variances.push_back(
                book.phase_variance(n, std::exp(-x.log_shares[seat])));
            cells.push_back(x.cells[seat]);
        }
    }
    placed.amplitudes.resize(static_cast<Eigen::Index>(cells.size()) * table.rank(),
                             mean.cols());
    matrix tile(grid.tile_columns(), mean.cols());
    for (int i = 0; i < static_cast<int>(cells.size()); i++) {
        for (int m = 0; m < tile.cols(); m++) {
            for (int k = 0; k < tile.rows(); k++) {
                tile(k, m) = mean.get((cells[i] / grid.cells() * grid.tile_columns() + k) *
                                              book.stride() +
                                          placed.devices[i],
                                      m);
            }
        }
        const matrix shapes =
            table.shapes.middleCols(cells[i] % grid.cells() * table.rank(), table.rank())
                .cast<std::complex<double>>();
        placed.amplitudes.middleRows(i * table.rank(), table.rank()) =
            table.powers.cwiseSqrt().cwiseInverse().asDiagonal() *
            adjoint_product(shapes, tile);
    }
    return placed;
}

double sum_paths(const system_model& model,
                 const working_basis& basis,
                 const placement& placed,
                 planes& out)
{
    const auto count = static_cast<Eigen::Index>(placed.devices.size());
    const matrix sums =
        model.columns()
            .response()
            .row_of(placed.amplitudes.reshaped(placed.rank, count * model.antennas()))
            .reshaped(count, model.antennas());
    const vector energies = transform_rows(basis.from.full(), sums).rowwise().squaredNorm();
    out.zero(model.devices(), model.antennas());
    double error = 0;
    for (int i = 0; i < count; i++) {
        const int n = placed.devices[i];
        const double kept = std::exp(-placed.phase_variances[i] / 2);
        for (int m = 0; m < out.cols(); m++) {
            out.set(n, m, std::complex<float>(kept * sums(i, m)));
        }
        error -= basis.energies(n) > 0 ? std::expm1(-placed.phase_variances[i]) *
                                             energies(i) / basis.energies(n)
                                       : 0;
    }
    return error;
}

void answer_with_paths(const system_model& model,
                       const working_basis& basis,
                       const placement& placed,
                       estimate_result& result,
                       frame_evidence& evidence)
{
    if (model.columns().is_flat()) {
        return;
    }
    for (int n = 0; n < model.devices(); n++) {
        result.delays(n) = placed.at[n](delay_axis);
        result.offsets(n) = placed.at[n](cfo_axis);
    }
    const matrix_view mode_paths =
        model.columns().response().mode_paths().leftCols(placed.rank);
    const matrix amplitudes = transform_rows(basis.from.full(), placed.amplitudes);
    evidence.paths.assign(model.devices(), {});
    for (int i = 0; i < static_cast<int>(placed.devices.size()); i++) {
        if (const double energy = basis.energies(placed.devices[i]); energy > 0) {
            evidence.paths[placed.devices[i]] =
                (product(mode_paths, amplitudes.middleRows(i * placed.rank, placed.rank)) /
                 std::sqrt(energy))
                    .cast<std::complex<float>>();
        }
    }
}

} // namespace gr::jadce
