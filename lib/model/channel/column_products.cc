// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel/column_products.h"
#include "kernels/columns.h"

namespace gr::jadce {

column_products::column_products(const grid_columns& book, team* threads)
    : d_book(book), d_threads(threads), d_groups(book.grid().along(cfo_axis).basis.cols())
{
}

bool column_products::is_short() const
{
    // On fewer, rounding S takes as long as the product saves.
    constexpr int fewest_devices = 128;
    return d_listed.is_everyone() && d_book.pilots().devices() >= fewest_devices &&
           d_allowed_error >= kernels::short_factor::error;
}

void column_products::correlate(const planes& s, planes& out, const planes* addend) const
{
    if (is_short()) {
        kernels::multiply_adjoint(d_book.short_carriers(), s, out, addend, d_threads);
    } else {
        kernels::multiply_adjoint(carriers(), s, out, addend);
    }
}

void column_products::multiply(const planes& x,
                               planes& out,
                               const std::vector<int>* audible)
{
    if (d_book.is_flat()) {
        kernels::multiply(carriers(), x, out, audible);
        return;
    }
    const search_grid& grid = d_book.grid();
    const int devices = carriers().cols();
    const int stride = kernels::round_to_line(devices);
    const int width = x.cols();
    d_tile_devices.resize(devices, grid.tile_columns() * width);
    std::vector<std::vector<int>> chosen(grid.tiles());
    for (std::size_t i = 0; audible != nullptr && i < audible->size(); i++) {
        chosen[(*audible)[i] / stride].push_back((*audible)[i] % stride);
    }

    matrix total = matrix::Zero(d_book.length(), width);
    for (int turn = 0, tile = 0; turn < grid.along(cfo_axis).tiles; turn++) {
        for (planes& group : d_groups) {
            group.resize(d_book.length(), width);
            group.clear();
        }
        for (int shift = 0; shift < grid.along(delay_axis).tiles; shift++, tile++) {
            if (audible != nullptr && chosen[tile].empty()) {
                continue;
            }
            for (int k = 0; k < grid.tile_columns(); k++) {
                const std::ptrdiff_t top = (tile * grid.tile_columns() + k) * stride;
                for (int m = 0; m < width; m++) {
                    std::copy_n(x.re(m) + top, stride, d_tile_devices.re(k * width + m));
                    std::copy_n(x.im(m) + top, stride, d_tile_devices.im(k * width + m));
                }
            }
            kernels::multiply(carriers(),
                              d_tile_devices,
                              d_tile_spectra,
                              audible != nullptr ? &chosen[tile] : nullptr);
            pack(grid.tile_basis(delay_axis, shift), d_filters);
            for (int k = 0; k < grid.tile_columns(); k++) {
                const auto [i, j] = grid.pairs()[k];
                kernels::add_modulated(
                    { d_filters, i }, { d_tile_spectra, k * width }, width, d_groups[j], 0);
            }
        }
        const matrix turns = grid.tile_basis(cfo_axis, turn);
        for (int j = 0; j < turns.cols(); j++) {
            matrix group = unpack(d_groups[j]);
            d_book.response().to_rows(group);
            total += turns.col(j).asDiagonal() * group;
        }
    }
    pack(total, out);
}

void column_products::multiply_adjoint(const planes& s, planes& out, const planes* addend)
{
    if (d_book.is_flat()) {
        correlate(s, out, addend);
        return;
    }
    const search_grid& grid = d_book.grid();
    const int devices = carriers().cols();
    const int stride = kernels::round_to_line(devices);
    const int width = s.cols();
    const matrix samples = unpack(s);
    out.resize(rows_of(devices, grid.columns()), width);
    d_tile_spectra.resize(d_book.length(), grid.tile_columns() * width);
    for (int turn = 0, tile = 0; turn < grid.along(cfo_axis).tiles; turn++) {
        const matrix turns = grid.tile_basis(cfo_axis, turn).conjugate();
        for (int j = 0; j < turns.cols(); j++) {
            matrix group = turns.col(j).asDiagonal() * samples;
            d_book.response().to_spectrum(group);
            pack(group, d_groups[j]);
        }
        for (int shift = 0; shift < grid.along(delay_axis).tiles; shift++, tile++) {
            pack(grid.tile_basis(delay_axis, shift).conjugate(), d_filters);
            d_tile_spectra.clear();
            for (int k = 0; k < grid.tile_columns(); k++) {
                const auto [i, j] = grid.pairs()[k];
                kernels::add_modulated(
                    { d_filters, i }, { d_groups[j], 0 }, width, d_tile_spectra, k * width);
            }
            correlate(d_tile_spectra, d_tile_devices, nullptr);
            for (int k = 0; k < grid.tile_columns(); k++) {
                const std::ptrdiff_t top = (tile * grid.tile_columns() + k) * stride;
                for (int m = 0; m < width; m++) {
                    std::copy_n(d_tile_devices.re(k * width + m), stride, out.re(m) + top);
                    std::copy_n(d_tile_devices.im(k * width + m), stride, out.im(m) + top);
                }
            }
        }
    }
    if (addend != nullptr) {
        blend(1, out, 1, *addend, out);
    }
}

} // namespace gr::jadce
