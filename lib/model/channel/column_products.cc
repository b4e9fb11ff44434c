// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel/column_products.h"
#include "kernels/columns.h"

namespace gr::jadce {

column_products::column_products(const grid_columns& book, team* threads, bool spectral)
    : d_book(book),
      d_transforms(book.response().rows_are_times() && !spectral),
      d_threads(threads),
      d_leading(book.grid().tile_columns()),
      d_audible(book.grid().tiles()),
      d_groups(book.grid().along(cfo_axis).basis.cols())
{
    for (const int axis : { delay_axis, cfo_axis }) {
        pack(book.grid().along(axis).basis, d_bases.at(axis));
    }
    d_responses = d_bases;
}

void column_products::load_responses(int axis, int tile)
{
    const search_grid::side& side = d_book.grid().along(axis);
    if (side.tiles > 1) {
        d_book.response().axis(axis).turn(side.shift(tile),
                                          { d_bases.at(axis), 0 },
                                          d_bases.at(axis).cols(),
                                          d_responses.at(axis),
                                          0);
    }
}

void column_products::transform_rows(dft_direction direction, planes& values) const
{
    if (d_transforms) {
        transform_columns(direction, { values, 0 }, values.cols(), values, 0);
    }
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
    for (std::vector<int>& devices_heard : d_audible) {
        devices_heard.clear();
    }
    for (std::size_t i = 0; audible != nullptr && i < audible->size(); i++) {
        d_audible[(*audible)[i] / stride].push_back((*audible)[i] % stride);
    }

    out.zero(d_book.length(), width);
    for (int turn = 0, tile = 0; turn < grid.along(cfo_axis).tiles; turn++) {
        for (planes& group : d_groups) {
            group.zero(d_book.length(), width);
        }
        for (int shift = 0; shift < grid.along(delay_axis).tiles; shift++, tile++) {
            if (audible != nullptr && d_audible[tile].empty()) {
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
                              audible != nullptr ? &d_audible[tile] : nullptr);
            load_responses(delay_axis, shift);
            for (int k = 0; k < grid.tile_columns(); k++) {
                const auto [i, j] = grid.pairs()[k];
                kernels::modulate(kernels::modulation::add,
                                  { d_responses[delay_axis], i },
                                  { d_tile_spectra, k * width },
                                  width,
                                  d_groups[j],
                                  0);
            }
        }
        load_responses(cfo_axis, turn);
        for (int j = 0; j < d_responses[cfo_axis].cols(); j++) {
            transform_rows(dft_direction::to_times, d_groups[j]);
            kernels::modulate(kernels::modulation::add,
                              { d_responses[cfo_axis], j },
                              { d_groups[j], 0 },
                              width,
                              out,
                              0);
        }
    }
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

    out.resize(rows_of(devices, grid.tiles() * d_leading), width);
    d_tile_spectra.resize(d_book.length(), d_leading * width);
    for (int turn = 0, tile = 0; turn < grid.along(cfo_axis).tiles; turn++) {
        load_responses(cfo_axis, turn);
        for (int j = 0; j < d_responses[cfo_axis].cols(); j++) {
            d_groups[j].resize(d_book.length(), width);
            kernels::modulate(kernels::modulation::set_conjugate,
                              { d_responses[cfo_axis], j },
                              { s, 0 },
                              width,
                              d_groups[j],
                              0);
            transform_rows(dft_direction::to_frequencies, d_groups[j]);
        }
        for (int shift = 0; shift < grid.along(delay_axis).tiles; shift++, tile++) {
            load_responses(delay_axis, shift);
            for (int k = 0; k < d_leading; k++) {
                const auto [i, j] = grid.pairs()[k];
                kernels::modulate(kernels::modulation::set_conjugate,
                                  { d_responses[delay_axis], i },
                                  { d_groups[j], 0 },
                                  width,
                                  d_tile_spectra,
                                  k * width);
            }
            correlate(d_tile_spectra, d_tile_devices, nullptr);
            for (int k = 0; k < d_leading; k++) {
                const std::ptrdiff_t top = (tile * d_leading + k) * stride;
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
