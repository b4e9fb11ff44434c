// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/short_product.h"
#include "model/channel/search_grid.h"
#include "model/pilots/pilot_book.h"

namespace gr::jadce {

//! The rows of X, with those that pad one column's devices to the next's.
constexpr int rows_of(int devices, int columns)
{
    return (columns - 1) * kernels::round_to_line(devices) + devices;
}

/*!
 * The columns of H: each device's pilot, at unit norm, through the K responses of the
 * search grid. On a flat channel K is 1, and they are the pilots themselves.
 *
 * They are never stored. Column k of device n belongs to row k * stride() + n of X.
 */
class grid_columns
{
public:
    //! The book for these pilots and this channel: an existing one, if a model still holds
    //! it.
    static std::shared_ptr<const grid_columns> of(std::shared_ptr<const pilot_book> pilots,
                                                  const propagation& given);

    grid_columns(std::shared_ptr<const pilot_book> pilots, const propagation& given);
    ~grid_columns();
    grid_columns(const grid_columns&) = delete;
    grid_columns(grid_columns&&) = delete;
    grid_columns& operator=(const grid_columns&) = delete;
    grid_columns& operator=(grid_columns&&) = delete;

    bool operator==(const grid_columns& other) const;

    const std::shared_ptr<const pilot_book>& shared_pilots() const { return d_pilots; }
    const pilot_book& pilots() const { return *d_pilots; }
    const channel_response& response() const { return d_channel; }
    const search_grid& grid() const { return d_grid; }
    bool is_flat() const { return d_channel.given().is_flat(); }

    int length() const { return d_pilots->length(); }
    int stride() const { return kernels::round_to_line(d_pilots->devices()); }
    int rows() const { return rows_of(d_pilots->devices(), d_grid.columns()); }
    //! How many columns are not zero.
    double heard() const
    {
        return static_cast<double>(d_grid.columns()) * d_pilots->heard();
    }

    //! Whether correlating by FFT beats a product with all columns, or they are too many to
    //! store.
    bool is_wide() const;
    //! Whether the arrays of a product with all columns fit in memory.
    bool can_store(int antennas) const;
    //! The multiply-adds, or their worth in time, of correlating one antenna with all.
    double correlation_work() const;
    //! The size of the decomposition behind rotation().
    double rotation_size() const { return std::min<double>(length(), heard()); }
    //! Whether that is within the bounds on time and memory. EP needs it.
    bool can_rotate() const;
    bool looks_iid() const { return is_flat() && d_pilots->looks_iid(); }
    const pilot_rotation& rotation() const;
    //! The spectrum that theory needs. The rotation's counts a device's weakest columns
    //! like its strongest, and so gives the edges of the band more than their share of
    //! interference.
    const vector& signal_spectrum() const;
    //! The pilots' spectra at unit norm, as a factor of a product.
    kernels::left_factor spectra(team* threads = nullptr) const;
    //! What the responses multiply: those spectra, or on a flat channel the pilots.
    kernels::left_factor carriers(team* threads = nullptr) const;
    const kernels::short_factor& short_carriers() const;

    //! A device's signal at a delay and CFO, for each of the channel's first `rank` modes:
    //! L x rank.
    matrix signature(int device, const delay_cfo& at, int rank) const;

    // A lattice of positions over the whole range, for a search that weighs each exactly.
    double lattice_size() const
    {
        return lattice_points(delay_axis) * lattice_points(cfo_axis);
    }
    delay_cfo lattice_point(int index) const;
    //! The modes of the channel that matter beside its rounding of a position.
    int lattice_rank() const;
    //! For each device and each of those modes, its signal at each point as a row.
    const std::vector<planes>& lattice_signatures() const;

    //! The variance of the phase of a device's row of X, if its position is known only to
    //! within this many cells. It is next to 0 if the pilot is centred on frequency 0 and
    //! time 0.
    double phase_variance(int device, double cells) const;

    //! Whether some other device can sound much like this one. See coherence.h.
    bool is_coherent(int device) const;

private:
    double fft_work() const;
    double lattice_points(int axis) const;
    matrix tile_ramps(int axis) const;
    matrix all_columns() const;
    vector spectrum_by_bin() const;
    matrix rows_gram(bool by_power) const;
    Eigen::VectorXcd spectrum(int device) const;

    std::shared_ptr<const pilot_book> d_pilots;
    channel_response d_channel;
    search_grid d_grid;

    lazy<planes> d_spectra;
    lazy<std::vector<planes>> d_lattice_signatures;
    lazy<kernels::short_factor> d_short_carriers;
    lazy<pilot_rotation> d_rotation;
    lazy<vector> d_signal_spectrum;
    lazy<std::vector<bool>> d_coherent;
};

} // namespace gr::jadce
