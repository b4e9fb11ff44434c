// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/posterior/placement.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {

matrix amplitudes_at(const grid_columns& book, const planes& x, int device, int cell)
{
    const search_grid& grid = book.grid();
    const cell_table& table = grid.centres();
    matrix tile(grid.tile_columns(), x.cols());
    for (int m = 0; m < tile.cols(); m++) {
        for (int k = 0; k < tile.rows(); k++) {
            tile(k, m) = x.get(
                (cell / grid.cells() * grid.tile_columns() + k) * book.stride() + device,
                m);
        }
    }
    const matrix shapes =
        table.shapes.middleCols(cell % grid.cells() * table.rank(), table.rank())
            .cast<std::complex<double>>();
    return table.powers.cwiseSqrt().cwiseInverse().asDiagonal() *
           adjoint_product(shapes, tile);
}

std::vector<placed_device> place_in_cells(const grid_columns& book,
                                          const planes& mean,
                                          const std::vector<float>& activity,
                                          const std::vector<int>& cells,
                                          const std::vector<float>& log_shares)
{
    constexpr float negligible =
        1e-3F; // its mean has a millionth of an active one's energy
    std::vector<placed_device> devices(book.pilots().devices());
    for (int n = 0; n < book.pilots().devices(); n++) {
        devices[n].at = book.grid().centre(cells[n]);
        if (activity[n] > negligible) {
            devices[n].amplitudes = amplitudes_at(book, mean, n, cells[n]);
            devices[n].blur = book.phase_blur(n, std::exp(-log_shares[n]));
        }
    }
    return devices;
}

double sum_paths(const system_model& model,
                 const working_basis& basis,
                 const std::vector<placed_device>& devices,
                 planes& out)
{
    const matrix from = basis.from.full();
    matrix sums = matrix::Zero(model.devices(), model.antennas());
    double error = 0;
    for (int n = 0; n < model.devices(); n++) {
        const placed_device& device = devices[n];
        if (device.amplitudes.size() == 0) {
            continue;
        }
        const matrix row = model.columns().response().row_of(device.amplitudes);
        sums.row(n) = std::exp(-device.blur / 2) * row;
        if (device.blur > 0 && basis.energies(n) > 0) {
            error -= std::expm1(-device.blur) * transform_rows(from, row).squaredNorm() /
                     basis.energies(n);
        }
    }
    pack(sums, out);
    return error;
}

void answer_with_places(const system_model& model,
                        const working_basis& basis,
                        const std::vector<placed_device>& devices,
                        estimate_result& result,
                        frame_evidence& evidence)
{
    const matrix& mode_paths = model.columns().response().mode_paths();
    const matrix from = basis.from.full();
    evidence.paths.resize(model.columns().is_flat() ? 0 : model.devices());
    for (int n = 0; n < model.devices(); n++) {
        const placed_device& device = devices[n];
        result.delays(n) = device.at(delay_axis);
        result.offsets(n) = device.at(cfo_axis);
        if (!evidence.paths.empty() && device.amplitudes.size() > 0 &&
            basis.energies(n) > 0) {
            const matrix paths = product(mode_paths.leftCols(device.amplitudes.rows()),
                                         transform_rows(from, device.amplitudes));
            evidence.paths[n] =
                (paths / std::sqrt(basis.energies(n))).cast<std::complex<float>>();
        }
    }
}

} // namespace gr::jadce
