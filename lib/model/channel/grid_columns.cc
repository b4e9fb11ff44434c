// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel/grid_columns.h"
#include "base/shelf.h"
#include "linalg/linear_algebra.h"
#include "model/channel/coherence.h"
#include "model/pilots/pilot_rotation.h"

namespace gr::jadce {
namespace {

// Pilots taken to double precision at a time, so that they are never held twice over.
constexpr int pilots_at_a_time = 256;

matrix spectra_from(const grid_columns& book, int first)
{
    matrix slice(book.length(),
                 std::min(pilots_at_a_time, book.pilots().devices() - first));
    for (int n = 0; n < slice.cols(); n++) {
        slice.col(n) = book.pilots().direction(first + n);
    }
    book.response().to_spectrum(slice);
    return slice;
}

} // namespace

std::shared_ptr<const grid_columns>
grid_columns::of(std::shared_ptr<const pilot_book> pilots, const propagation& given)
{
    static shelf<grid_columns> books;
    return books.share(std::make_shared<const grid_columns>(std::move(pilots), given));
}

grid_columns::grid_columns(std::shared_ptr<const pilot_book> pilots,
                           const propagation& given)
    : d_pilots(std::move(pilots)), d_channel(given, d_pilots->length()), d_grid(d_channel)
{
}

grid_columns::~grid_columns() = default;

bool grid_columns::operator==(const grid_columns& other) const
{
    return d_pilots == other.d_pilots && d_channel.given() == other.d_channel.given();
}

kernels::left_factor grid_columns::spectra(team* threads) const
{
    if (!d_channel.rows_are_times()) {
        return d_pilots->normalised(threads);
    }
    const planes& kept = d_spectra.get([this] {
        planes all(length(), d_pilots->devices());
        for (int first = 0; first < all.cols(); first += pilots_at_a_time) {
            const matrix slice = spectra_from(*this, first);
            for (int n = 0; n < slice.cols(); n++) {
                for (int l = 0; l < length(); l++) {
                    all.set(l, first + n, std::complex<float>(slice(l, n)));
                }
            }
        }
        return all;
    });
    return { kept, nullptr, false, threads };
}

kernels::left_factor grid_columns::carriers(team* threads) const
{
    return is_flat() ? d_pilots->normalised(threads) : spectra(threads);
}

const kernels::short_factor& grid_columns::short_carriers() const
{
    return d_short_carriers.get([this] { return kernels::short_factor(carriers()); });
}

// Responses multiply the pilots row by row, so their Gram matrices multiply entry by entry.
matrix grid_columns::rows_gram(bool by_power) const
{
    matrix of_pilots = matrix::Zero(length(), length());
    for (int first = 0; first < d_pilots->devices(); first += pilots_at_a_time) {
        of_pilots += gram(spectra_from(*this, first));
    }
    const search_grid::side& delay = d_grid.along(delay_axis);
    const search_grid::side& offset = d_grid.along(cfo_axis);
    of_pilots.array() *= gram(delay.shifts).array();

    matrix total = matrix::Zero(length(), length());
    for (int j = 0; j < offset.basis.cols(); j++) {
        std::vector<int> partners;
        for (const auto& pair : d_grid.pairs()) {
            if (pair[cfo_axis] == j) {
                partners.push_back(pair[delay_axis]);
            }
        }
        matrix filters = delay.basis(Eigen::indexing::all, partners);
        if (by_power) {
            filters *= (d_grid.tile_columns() * offset.powers(j) * delay.powers(partners))
                           .cwiseSqrt()
                           .asDiagonal();
        }
        matrix part = of_pilots.cwiseProduct(gram(filters));
        d_channel.to_rows(part);
        part.adjointInPlace();
        d_channel.to_rows(part);
        total += part.cwiseProduct(gram(offset.basis.col(j)));
    }
    return total.cwiseProduct(gram(offset.shifts));
}

const pilot_rotation& grid_columns::rotation() const
{
    if (is_flat()) {
        return d_pilots->rotation();
    }
    return d_rotation.get([this] { return pilot_rotation(rows_gram(false)); });
}

const vector& grid_columns::signal_spectrum() const
{
    // Where the columns do not fill the rows, there is no interference to share out.
    if (is_flat() || heard() < 2 * length()) {
        return rotation().spectrum;
    }
    return d_signal_spectrum.get(
        [this] { return pilot_rotation(rows_gram(true)).spectrum; });
}

Eigen::VectorXcd grid_columns::spectrum(int device) const
{
    if (!d_channel.rows_are_times()) {
        return d_pilots->direction(device);
    }
    const planes& all = spectra().values;
    Eigen::VectorXcd own(length());
    for (int l = 0; l < length(); l++) {
        own(l) = all.get(l, device);
    }
    return own;
}

matrix grid_columns::signature(int device, const delay_cfo& at, int rank) const
{
    return is_flat() ? matrix(d_pilots->direction(device))
                     : d_channel.send_spectrum(
                           spectrum(device), at, d_channel.modes().leftCols(rank));
}

double grid_columns::phase_blur(int device, double cells) const
{
    if (is_flat()) {
        return 0;
    }
    const std::array pilot{ spectrum(device), d_pilots->direction(device) };
    double blur = 0;
    for (const int name : { delay_axis, cfo_axis }) {
        const search_axis& axis = d_channel.axis(name);
        const double width = std::min(axis.span(), cells * d_grid.along(name).cell_width);
        blur +=
            std::pow(2 * M_PI * axis.turns().dot(pilot.at(name).cwiseAbs2()) * width, 2) /
            12;
    }
    return blur;
}

bool grid_columns::is_coherent(int device) const
{
    return d_coherent.get([this] { return survey_coherence(*this); })[device];
}

} // namespace gr::jadce
