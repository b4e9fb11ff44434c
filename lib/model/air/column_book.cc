// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/air/column_book.h"
#include "base/linear_algebra.h"
#include "base/shelf.h"
#include "model/air/rivals.h"
#include "model/pilots/pilot_rotation.h"

namespace gr::jadce {
namespace {

// Pilots taken to double precision at a time, so that they are never held twice over.
constexpr int pilots_at_a_time = 256;

matrix spectra_from(const column_book& book, int first)
{
    matrix slice(book.length(),
                 std::min(pilots_at_a_time, book.pilots().devices() - first));
    for (int n = 0; n < slice.cols(); n++) {
        slice.col(n) = book.pilots().direction(first + n);
    }
    book.air().to_spectrum(slice);
    return slice;
}

} // namespace

std::shared_ptr<const column_book> column_book::of(std::shared_ptr<const pilot_book> pilots,
                                                   const propagation& given)
{
    static shelf<column_book> books;
    return books.share(std::make_shared<const column_book>(std::move(pilots), given));
}

column_book::column_book(std::shared_ptr<const pilot_book> pilots, const propagation& given)
    : d_pilots(std::move(pilots)), d_air(given, d_pilots->length()), d_grid(d_air)
{
}

column_book::~column_book() = default;

bool column_book::operator==(const column_book& other) const
{
    return d_pilots == other.d_pilots && d_air.given() == other.d_air.given();
}

kernels::left_factor column_book::spectra(team* threads) const
{
    if (!d_air.rows_are_times()) {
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

kernels::left_factor column_book::carriers(team* threads) const
{
    return is_flat() ? d_pilots->normalised(threads) : spectra(threads);
}

const kernels::short_factor& column_book::short_carriers() const
{
    return d_short_carriers.get([this] { return kernels::short_factor(carriers()); });
}

// Responses multiply the pilots row by row, so their Gram matrices multiply entry by entry.
matrix column_book::rows_gram(bool by_power) const
{
    matrix of_pilots = matrix::Zero(length(), length());
    for (int first = 0; first < d_pilots->devices(); first += pilots_at_a_time) {
        of_pilots += gram(spectra_from(*this, first));
    }
    const search_grid::side& delay = d_grid.along(delay_axis);
    const search_grid::side& offset = d_grid.along(offset_axis);
    of_pilots.array() *= gram(delay.shifts).array();

    matrix total = matrix::Zero(length(), length());
    for (int j = 0; j < offset.basis.cols(); j++) {
        std::vector<int> partners;
        for (const auto& pair : d_grid.pairs()) {
            if (pair[offset_axis] == j) {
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
        d_air.to_rows(part);
        part.adjointInPlace();
        d_air.to_rows(part);
        total += part.cwiseProduct(gram(offset.basis.col(j)));
    }
    return total.cwiseProduct(gram(offset.shifts));
}

const pilot_rotation& column_book::rotation() const
{
    if (is_flat()) {
        return d_pilots->rotation();
    }
    return d_rotation.get([this] { return pilot_rotation(rows_gram(false)); });
}

const vector& column_book::signal_spectrum() const
{
    // Where the columns do not fill the rows, there is no interference to share out.
    if (is_flat() || heard() < 2 * length()) {
        return rotation().spectrum;
    }
    return d_signal_spectrum.get(
        [this] { return pilot_rotation(rows_gram(true)).spectrum; });
}

Eigen::VectorXcd column_book::spectrum(int device) const
{
    if (!d_air.rows_are_times()) {
        return d_pilots->direction(device);
    }
    const planes& all = spectra().values;
    Eigen::VectorXcd own(length());
    for (int l = 0; l < length(); l++) {
        own(l) = all.get(l, device);
    }
    return own;
}

matrix column_book::signature(int device, const place& at, int rank) const
{
    return is_flat()
               ? matrix(d_pilots->direction(device))
               : d_air.send_spectrum(spectrum(device), at, d_air.modes().leftCols(rank));
}

double column_book::phase_blur(int device, double cells) const
{
    if (is_flat()) {
        return 0;
    }
    const std::array pilot{ spectrum(device), d_pilots->direction(device) };
    double blur = 0;
    for (const int name : { delay_axis, offset_axis }) {
        const air_axis& axis = d_air.axis(name);
        const double width = std::min(axis.span(), cells * d_grid.along(name).cell_width);
        blur +=
            std::pow(2 * M_PI * axis.turns().dot(pilot.at(name).cwiseAbs2()) * width, 2) /
            12;
    }
    return blur;
}

bool column_book::has_rival(int device) const
{
    return d_has_rival.get([this] { return survey_rivals(*this); })[device];
}

} // namespace gr::jadce
