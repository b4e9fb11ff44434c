// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/frame_format.h>

namespace gr::jadce {

//! Throws std::invalid_argument for a grid that cannot be sent.
void check_grid(const ofdm_grid& grid);

//! The signed FFT bin of a used subcarrier, counted from the lowest.
inline int bin_of(const ofdm_grid& grid, int subcarrier)
{
    const int half = grid.subcarriers / 2;
    return subcarrier - half + (subcarrier < half ? 0 : 1);
}

inline int all_symbols(const ofdm_grid& grid) { return grid.symbols + grid.data_symbols; }
inline int first_pilot_symbol(const ofdm_grid& grid) { return grid.data_symbols / 2; }

//! The share of the sampled band that a format's signals take.
double band_share(const frame_format& format);

//! The samples of whole symbols, each with its prefix, for each column of elements.
matrix modulate_symbols(const ofdm_grid& grid, const matrix& elements);

//! A real sequence without what lies outside `share` of the band, at unit mean power.
vector band_limited(const vector& sequence, double share);

} // namespace gr::jadce
