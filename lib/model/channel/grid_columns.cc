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

// From a profile: a point of an FFT correlation takes as long as so many multiply-adds.
constexpr double work_of_a_point = 60;
// The mixture over cells holds a weight for each, and a solver about seven arrays of N K
// entries for each antenna.
constexpr double most_stored_cells = 1 << 16;
constexpr double most_stored_columns = 1 << 24;
// A decomposition of 1,024 takes about a second, and one of 4,096 most of a minute. A wide
// search gains too little from EP to wait for that.
constexpr double largest_rotation = 4096;
constexpr double largest_wide_rotation = 1024;

// Points for each cycle over an axis. A sampler misses no fewer devices on a finer lattice.
constexpr double lattice_density = 4;
constexpr double lattice_error = 0.03; // of a device's power, on average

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

double grid_columns::fft_work() const
{
    const auto cycles = [&](int name) {
        return d_channel.axis(name).span() * d_channel.axis(name).extent();
    };
    // Two points for each cycle, along both axes.
    return work_of_a_point * 2 * std::max<double>(length(), cycles(delay_axis)) *
           (1 + 2 * cycles(cfo_axis)) * d_grid.centres().rank() * d_pilots->devices();
}

bool grid_columns::can_store(int antennas) const
{
    return is_flat() || (static_cast<double>(d_grid.columns()) * stride() * antennas <=
                             most_stored_columns &&
                         d_grid.tiles() * d_grid.cells() <= most_stored_cells);
}

bool grid_columns::is_wide() const
{
    return fft_work() < heard() * length() || !can_store(1);
}

double grid_columns::correlation_work() const
{
    return is_wide() ? fft_work() : heard() * length();
}

bool grid_columns::can_rotate() const
{
    return is_flat() ||
           (can_store(1) &&
            rotation_size() <= (is_wide() ? largest_wide_rotation : largest_rotation) &&
            rotation_size() * length() <= largest_rotation * largest_rotation);
}

//! The ramp from the first tile to each.
matrix grid_columns::tile_ramps(int axis) const
{
    const search_grid::side& side = d_grid.along(axis);
    matrix ramps(length(), side.tiles);
    for (int tile = 0; tile < side.tiles; tile++) {
        ramps.col(tile) = d_channel.axis(axis).ramp(side.shift(tile));
    }
    return ramps;
}

//! Those that are not zero, in any order.
matrix grid_columns::all_columns() const
{
    const matrix delays = tile_ramps(delay_axis);
    const matrix cfos = tile_ramps(cfo_axis);
    matrix spectra(length(), d_pilots->heard());
    for (int n = 0, next = 0; n < d_pilots->devices(); n++) {
        if (d_pilots->norms()(n) > 0) {
            spectra.col(next++) = spectrum(n);
        }
    }
    matrix all(length(), spectra.cols() * d_grid.columns());
    for (int k = 0; k < d_grid.columns(); k++) {
        const int tile = k / d_grid.tile_columns();
        const auto [i, j] = d_grid.pairs()[k % d_grid.tile_columns()];
        auto part = all.middleCols(k * spectra.cols(), spectra.cols());
        part = delays.col(tile % delays.cols())
                   .cwiseProduct(d_grid.along(delay_axis).basis.col(i))
                   .asDiagonal() *
               spectra;
        d_channel.to_rows(part);
        part = cfos.col(tile / delays.cols())
                   .cwiseProduct(d_grid.along(cfo_axis).basis.col(j))
                   .asDiagonal() *
               part;
    }
    return all;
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
    of_pilots.array() *= gram(tile_ramps(delay_axis)).array();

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
    return total.cwiseProduct(gram(tile_ramps(cfo_axis)));
}

const pilot_rotation& grid_columns::rotation() const
{
    if (is_flat()) {
        return d_pilots->rotation();
    }
    return d_rotation.get([this] {
        return heard() < length() ? pilot_rotation::of_tall(all_columns())
                                  : pilot_rotation(rows_gram(false));
    });
}

//! Over a wide range of delays, the bins of the spectrum are the eigenvectors of H H^H.
//! Fewer columns than bins are taken as orthogonal.
vector grid_columns::spectrum_by_bin() const
{
    if (heard() < length()) {
        return vector::Ones(static_cast<Eigen::Index>(heard()));
    }
    vector powers = vector::Zero(length());
    for (int n = 0; n < d_pilots->devices(); n++) {
        powers += d_grid.columns() * spectrum(n).cwiseAbs2();
    }
    return powers;
}

const vector& grid_columns::signal_spectrum() const
{
    if (!can_rotate()) {
        return d_signal_spectrum.get([this] { return spectrum_by_bin(); });
    }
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

double grid_columns::lattice_points(int axis) const
{
    const search_axis& along = d_channel.axis(axis);
    // L rows resolve L cycles, where their extent is that of L - 1.
    const double cycles =
        along.span() * along.extent() * length() / std::max(length() - 1, 1);
    return std::ceil(lattice_density * cycles - 1e-9) + 1;
}

delay_cfo grid_columns::lattice_point(int index) const
{
    delay_cfo at;
    for (const int name : { delay_axis, cfo_axis }) {
        const auto points = static_cast<int>(lattice_points(name));
        at(name) = d_channel.axis(name).low() +
                   d_channel.axis(name).span() * (index % points) / std::max(points - 1, 1);
        index /= points;
    }
    return at;
}

int grid_columns::lattice_rank() const { return d_channel.modes_down_to(lattice_error); }

const std::vector<planes>& grid_columns::lattice_signatures() const
{
    return d_lattice_signatures.get([this] {
        const auto points = static_cast<int>(lattice_size());
        const int rank = lattice_rank();
        std::vector<planes> all(static_cast<std::size_t>(d_pilots->devices()) * rank,
                                planes(points, length()));
        for (int i = 0; i < d_pilots->devices() * points; i++) {
            const matrix own = signature(i / points, lattice_point(i % points), rank);
            for (int k = 0; k < rank; k++) {
                for (int l = 0; l < length(); l++) {
                    all[i / points * rank + k].set(
                        i % points, l, std::complex<float>(own(l, k)));
                }
            }
        }
        return all;
    });
}

double grid_columns::phase_variance(int device, double cells) const
{
    if (is_flat()) {
        return 0;
    }
    double variance = 0;
    for (const int name : { delay_axis, cfo_axis }) {
        const search_axis& axis = d_channel.axis(name);
        const double width = std::min(axis.span(), cells * d_grid.along(name).cell_width);
        const kernels::left_factor pilot =
            name == delay_axis ? spectra() : d_pilots->normalised();
        const auto powers =
            Eigen::ArrayXf::Map(pilot.values.re(device), length()).square() +
            Eigen::ArrayXf::Map(pilot.values.im(device), length()).square();
        const double centroid =
            (axis.turns().array() * powers.cast<double>()).sum() / (powers.sum() + 1e-300);
        variance += std::pow(2 * M_PI * centroid * width, 2) / 12;
    }
    return variance;
}

bool grid_columns::is_coherent(int device) const
{
    return d_coherent.get([this] { return survey_coherence(*this); })[device];
}

} // namespace gr::jadce
