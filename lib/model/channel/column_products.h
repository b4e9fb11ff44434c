// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/float_fourier.h"
#include "model/channel/working_set.h"

namespace gr::jadce {

/*!
 * H X and H^H S, without H. The grid's responses are applied to the L rows, so that the
 * product with the pilots serves all K columns of a tile at once.
 */
class column_products
{
public:
    //! The book and the threads outlive this.
    //! With `spectral`, the L rows of a product are bins of the spectrum, and not time
    //! samples. That needs a channel with no CFO in time.
    column_products(const grid_columns& book, team* threads, bool spectral = false);

    //! From now on, X has rows for just these devices.
    void relist(const working_set& listed) { d_listed = listed; }

    //! From now on, an entry of H^H S may have this squared error, over the energy of its
    //! column of S. At first it is 0, which asks for single precision.
    void allow_error(double share) { d_allowed_error = share; }
    //! Whether H^H S now runs on 16 bits.
    bool is_short() const;

    //! out = H X. With `audible`, only the devices that it lists count: each as
    //! tile * stride + seat, in rising order.
    void multiply(const planes& x, planes& out, const std::vector<int>* audible = nullptr);

    //! From now on, H^H S has only so many of each tile's columns, which are the strongest.
    void keep_leading(int columns) { d_leading = columns; }

    //! out = H^H S, plus `addend` if there is one.
    void multiply_adjoint(const planes& s, planes& out, const planes* addend = nullptr);

private:
    kernels::left_factor carriers() const
    {
        return d_listed.pick(d_book.carriers(d_threads));
    }
    void correlate(const planes& s, planes& out, const planes* addend) const;

    void load_responses(int axis, int tile);
    void transform_rows(dft_direction direction, planes& values) const;

    const grid_columns& d_book;
    bool d_transforms;
    team* d_threads;
    int d_leading;
    working_set d_listed;
    double d_allowed_error = 0;
    // One tile, with a column for each of its responses and each antenna.
    planes d_tile_devices;
    planes d_tile_spectra;
    std::array<planes, 2> d_bases;           //!< of the first tile, along each axis
    std::array<planes, 2> d_responses;       //!< of the present one
    std::vector<std::vector<int>> d_audible; //!< in each tile
    std::vector<planes> d_groups; //!< the spectra that share one response of the offset
};

} // namespace gr::jadce
