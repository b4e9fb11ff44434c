// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel/search_grid.h"
#include "base/checks.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// Cells a quarter of a sample and 0.2 cycles a slot wide: finer ones gained nothing in
// trials, as each cell's Gaussian covers its width.
constexpr std::array cell_in_cycles{ 0.25, 0.2 };
// A tile needs about three columns beyond its width, and the prior's step grows with the
// square of the width. The two costs balance near 8 samples, and one cycle a slot.
constexpr std::array widest_tile{ 32.0, 5.0 };
// The share of a device's power that a basis may leave out. EP takes it for noise, and the
// support search has no such floor.
constexpr double basis_floor = 1e-4;
constexpr double most_cells = 1 << 26; // so that counts of cells and columns fit an int
constexpr double most_delay_cells = 1 << 18;   // the whole of the longest slot
constexpr double most_shape_entries = 1 << 24; // 128 MB

struct response_modes {
    matrix shapes; //!< of unit mean square
    vector powers;
};

//! The leading modes of a sum of the columns with independent amplitudes of unit variance.
response_modes leading_modes(const matrix& columns)
{
    const auto length = static_cast<double>(columns.rows());
    const bool tall = columns.rows() > columns.cols();
    const eigensystem all =
        decompose(gram(tall ? matrix(columns.adjoint()) : columns) / length);
    const vector falling = all.values.reverse();
    const vector powers = falling.head(count_leading(falling, basis_floor));
    const matrix vectors = all.vectors.rightCols(powers.size()).rowwise().reverse();
    if (tall) {
        return { product(columns, vectors) * powers.cwiseSqrt().cwiseInverse().asDiagonal(),
                 powers };
    }
    return { std::sqrt(length) * vectors, powers };
}

//! Copies of the modes at each of the values, side by side, scaled by the roots of weights.
matrix shifted_copies(const search_axis& axis,
                      const response_modes& modes,
                      const vector& values,
                      const vector& weights)
{
    const Eigen::Index rank = modes.powers.size();
    matrix copies(modes.shapes.rows(), rank * values.size());
    for (Eigen::Index i = 0; i < values.size(); i++) {
        copies.middleCols(i * rank, rank) =
            axis.ramp(values(i)).asDiagonal() * modes.shapes *
            (weights(i) * modes.powers).cwiseSqrt().asDiagonal();
    }
    return copies;
}

//! The modes of one axis in each cell of a tile, in that axis's basis.
struct axis_cells {
    vector powers;
    std::vector<matrix> shapes;
};

struct axis_tables {
    axis_cells covering;
    axis_cells centres;
};

axis_tables
fill_side(const search_axis& axis, const response_modes& point, search_grid::side& side)
{
    // Three-point Gauss-Legendre quadrature over a cell.
    const response_modes cell = leading_modes(
        shifted_copies(axis,
                       point,
                       std::sqrt(0.15) * side.cell_width * Eigen::Vector3d(-1, 0, 1),
                       Eigen::Vector3d(5, 8, 5) / 18));
    const vector centres =
        side.low +
        side.cell_width * (0.5 + Eigen::ArrayXd::LinSpaced(side.cells, 0, side.cells - 1));
    response_modes tile = leading_modes(shifted_copies(
        axis, cell, centres, vector::Constant(side.cells, 1.0 / side.cells)));
    side.basis = std::move(tile.shapes);
    side.powers = std::move(tile.powers);
    const auto in_basis = [&](const response_modes& modes) {
        axis_cells table{ modes.powers, {} };
        for (const double value : centres) {
            table.shapes.emplace_back(
                adjoint_product(side.basis, axis.ramp(value).asDiagonal() * modes.shapes) /
                side.basis.rows());
        }
        return table;
    };
    return { in_basis(cell), in_basis(point) };
}

//! The strongest products of a mode of each axis, strongest first.
std::vector<std::array<int, 2>>
leading_pairs(const vector& delay, const vector& offset, double floor)
{
    std::vector<std::array<int, 2>> pairs;
    for (int i = 0; i < delay.size(); i++) {
        for (int j = 0; j < offset.size(); j++) {
            pairs.push_back({ i, j });
        }
    }
    const auto power = [&](const std::array<int, 2>& pair) {
        return delay(pair[0]) * offset(pair[1]);
    };
    std::stable_sort(pairs.begin(), pairs.end(), [&](const auto& a, const auto& b) {
        return power(a) > power(b);
    });
    vector powers(pairs.size());
    std::transform(pairs.begin(), pairs.end(), powers.begin(), power);
    pairs.resize(count_leading(powers, floor));
    return pairs;
}

cell_table cross(const axis_cells& delay,
                 const axis_cells& offset,
                 const std::vector<std::array<int, 2>>& columns,
                 double floor)
{
    const auto modes = leading_pairs(delay.powers, offset.powers, floor);
    if (static_cast<double>(columns.size() * modes.size()) *
            static_cast<double>(delay.shapes.size() * offset.shapes.size()) >
        most_shape_entries) {
        refuse("paths fade in ",
               modes.size(),
               " independent ways, too many for this max_delay and max_offset: shorten one "
               "of the three");
    }
    cell_table table{ vector(modes.size()),
                      Eigen::MatrixXcf(columns.size(),
                                       delay.shapes.size() * offset.shapes.size() *
                                           modes.size()) };
    std::transform(modes.begin(), modes.end(), table.powers.begin(), [&](const auto& mode) {
        return delay.powers(mode[0]) * offset.powers(mode[1]);
    });
    std::complex<float>* next = table.shapes.data();
    for (const matrix& turned : offset.shapes) {
        for (const matrix& delayed : delay.shapes) {
            for (const auto& [r, s] : modes) {
                for (const auto& [i, j] : columns) {
                    *next++ = std::complex<float>(delayed(i, r) * turned(j, s));
                }
            }
        }
    }
    return table;
}

} // namespace

search_grid::search_grid(const channel_response& response)
{
    delay_cfo cells;
    for (const int name : { delay_axis, cfo_axis }) {
        cells(name) =
            std::max(1.0,
                     std::ceil(response.axis(name).span() * response.axis(name).extent() /
                               cell_in_cycles.at(name)));
    }
    if (cells(delay_axis) > most_delay_cells || cells.prod() > most_cells) {
        refuse("min_delay to max_delay spans ",
               cells(delay_axis),
               " cells of the search, and max_offset ",
               cells(cfo_axis),
               ": the first must be at most ",
               most_delay_cells,
               ", and their product ",
               most_cells,
               response.rows_are_times()
                   ? ""
                   : ". With frequencies, they are in seconds and Hz");
    }
    const int rank = response.modes_down_to(basis_floor);
    const vector powers = response.mode_powers().head(rank);
    const std::array<response_modes, 2> points{
        { { response.modes().leftCols(rank) *
                powers.cwiseSqrt().cwiseInverse().asDiagonal(),
            powers },
          { matrix::Ones(response.modes().rows(), 1), vector::Ones(1) } }
    };
    std::array<axis_tables, 2> tables;
    for (const int name : { delay_axis, cfo_axis }) {
        side& each = d_sides.at(name);
        each.tiles = static_cast<int>(std::ceil(cells(name) / widest_tile.at(name)));
        each.cells = static_cast<int>(std::ceil(cells(name) / each.tiles));
        each.low = response.axis(name).low();
        each.cell_width = response.axis(name).span() / (each.tiles * each.cells);
        tables.at(name) = fill_side(response.axis(name), points.at(name), each);
    }
    d_pairs = leading_pairs(d_sides[0].powers, d_sides[1].powers, basis_floor);
    d_covering = cross(tables[0].covering, tables[1].covering, d_pairs, basis_floor);
    d_centres = cross(tables[0].centres, tables[1].centres, d_pairs, 0);
}

delay_cfo search_grid::centre(int cell) const
{
    const auto& [delay, offset] = d_sides;
    const int tile = cell / cells();
    const int within = cell % cells();
    const int delay_cell = tile % delay.tiles * delay.cells + within % delay.cells;
    const int offset_cell = tile / delay.tiles * offset.cells + within / delay.cells;
    return { delay.low + (delay_cell + 0.5) * delay.cell_width,
             offset.low + (offset_cell + 0.5) * offset.cell_width };
}

} // namespace gr::jadce
