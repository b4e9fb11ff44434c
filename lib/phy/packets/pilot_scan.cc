// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/packets/pilot_scan.h"
#include "base/interrupt.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// Of a device's mean power, what the scan may leave out. The fit then weighs all of it.
constexpr double unscanned_share = 0.07;
// In deviations of the noise. About 1% of silent devices pass, and their fits turn them
// down.
constexpr float least_score = 2.5F;

} // namespace

pilot_scan::pilot_scan(const burst_map& map, const grid_columns& book)
    : d_map(map), d_book(book), d_products(book, nullptr), d_tiles(book.pilots().devices())
{
    const search_grid& grid = book.grid();
    vector powers(grid.tile_columns());
    std::transform(
        grid.pairs().begin(), grid.pairs().end(), powers.begin(), [&](const auto& pair) {
            return grid.along(delay_axis).powers(pair[0]) *
                   grid.along(cfo_axis).powers(pair[1]);
        });
    const int leading = count_leading(powers, unscanned_share);
    // The likelihood ratio of a device whose weakest scanned column is as strong as the
    // noise.
    d_weights = (powers.head(leading).array() /
                 (powers.head(leading).array() + powers(leading - 1)))
                    .cast<float>();
    d_products.keep_leading(leading);
    d_products.allow_error(kernels::short_factor::error);

    const cell_table& cells = grid.covering();
    matrix shapes = cells.shapes.topRows(leading).cast<std::complex<double>>();
    for (Eigen::Index col = 0; col < shapes.cols(); ++col) {
        shapes.col(col) *= std::sqrt(cells.powers(col % cells.rank()));
    }
    pack(shapes.adjoint(), d_shapes);
}

double pilot_scan::work() const
{
    return static_cast<double>(d_book.length()) * d_book.pilots().devices() *
           d_book.grid().tiles() * static_cast<double>(d_weights.size()) / 2;
}

const std::vector<int>& pilot_scan::run(const planes& grid, const Eigen::ArrayXf& weights)
{
    // Scaled so that a silent device hears noise of 1.
    const int count = d_map.end_pilot - d_map.first_pilot;
    const float unit = 1 / std::sqrt(d_map.of_pilots(weights).mean());
    d_pilots.resize(d_book.length(), grid.cols());
    for (int n = 0; n < count * grid.cols(); ++n) {
        const int t = d_map.first_pilot + n % count;
        const int m = n / count;
        for (const int plane : { 0, 1 }) {
            Eigen::ArrayXf::Map(d_pilots.re(m) + plane * d_pilots.padded() +
                                    n % count * d_map.width,
                                d_map.width) =
                unit * weights(t) *
                Eigen::ArrayXf::Map(grid.re(m) + plane * grid.padded() + t * d_map.pitch,
                                    d_map.width);
        }
    }
    allow_interrupt();
    d_products.multiply_adjoint(d_pilots, d_heard);

    const int devices = d_book.pilots().devices();
    const auto antennas = static_cast<float>(grid.cols());
    d_scores.setZero(devices);
    for (int tile = 0, top = 0; tile < d_book.grid().tiles(); ++tile) {
        d_tile_scores.setZero(devices);
        for (int k = 0; k < d_weights.size(); ++k, top += kernels::round_to_line(devices)) {
            for (int m = 0; m < grid.cols(); ++m) {
                d_tile_scores +=
                    d_weights(k) *
                    (Eigen::ArrayXf::Map(d_heard.re(m) + top, devices).square() +
                     Eigen::ArrayXf::Map(d_heard.im(m) + top, devices).square());
            }
        }
        for (int n = 0; n < devices; ++n) {
            d_tiles[n] = d_tile_scores(n) >= d_scores(n) ? tile : d_tiles[n];
        }
        d_scores = d_scores.max(d_tile_scores);
    }
    const float least = antennas * d_weights.sum() +
                        least_score * std::sqrt(antennas * d_weights.square().sum());
    d_found.clear();
    for (int n = 0; n < devices; ++n) {
        if (d_scores(n) > least) {
            d_found.push_back(n);
        }
    }
    std::sort(d_found.begin(), d_found.end(), [&](int a, int b) {
        return std::pair(d_scores(a), a) > std::pair(d_scores(b), b);
    });
    return d_found;
}

delay_cfo pilot_scan::locate(int device)
{
    const search_grid& grid = d_book.grid();
    const auto leading = static_cast<int>(d_weights.size());
    const int stride = kernels::round_to_line(d_book.pilots().devices());
    d_own.resize(leading, d_heard.cols());
    for (int m = 0; m < d_own.cols(); ++m) {
        for (int k = 0; k < leading; ++k) {
            d_own.set(
                k, m, d_heard.get((d_tiles[device] * leading + k) * stride + device, m));
        }
    }
    kernels::multiply({ d_shapes }, d_own, d_in_cells);
    const int rank = grid.covering().rank();
    d_tile_scores.setZero(d_in_cells.rows());
    for (int m = 0; m < d_own.cols(); ++m) {
        d_tile_scores += Eigen::ArrayXf::Map(d_in_cells.re(m), d_in_cells.rows()).square() +
                         Eigen::ArrayXf::Map(d_in_cells.im(m), d_in_cells.rows()).square();
    }
    int best = 0;
    d_tile_scores.reshaped(rank, grid.cells()).colwise().sum().maxCoeff(&best);
    return grid.centre(d_tiles[device] * grid.cells() + best);
}

} // namespace gr::jadce
