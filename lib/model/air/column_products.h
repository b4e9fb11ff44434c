// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/air/column_book.h"

namespace gr::jadce {

/*!
 * H X and H^H S, without H. The grid's responses are applied to the L rows, so that the
 * product with the pilots serves all K columns of a tile at once.
 */
class column_products
{
public:
    //! The book and the threads outlive this.
    column_products(const column_book& book, kernels::team* threads);

    //! out = H X. With `audible`, only the devices that it lists count: each as
    //! tile * stride + device, in rising order.
    void multiply(const planes& x, planes& out, const std::vector<int>* audible = nullptr);

    //! out = H^H S, plus `addend` if there is one.
    void multiply_adjoint(const planes& s, planes& out, const planes* addend = nullptr);

private:
    const column_book& d_book;
    kernels::team* d_threads;
    // One tile, with a column for each of its responses and each antenna.
    planes d_tile_devices;
    planes d_tile_spectra;
    planes d_filters;
    std::vector<planes> d_groups; //!< the spectra that share one response of the offset
};

} // namespace gr::jadce
