// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

// Passes over a grid of resource elements. It has a column for each antenna. Its rows are
// the OFDM symbols in turn, each padded with zeros to whole lines.
namespace gr::jadce::kernels {

//! One burst as the antennas hear it: elements * factor(t) * (level + time(t) * slope).
struct burst_view {
    const planes& elements; //!< one column of a grid
    //! A row for each subcarrier. The antennas' levels, and then their slopes.
    const planes& channel;
    const std::complex<float>* factors; //!< for each OFDM symbol
    const float* times;
    int first; //!< the OFDM symbols that count
    int end;
};

//! grid += the burst
void add_burst(const burst_view& burst, planes& grid);

//! The adjoint in the channel: sums conj(elements * factor) * grid over the OFDM symbols,
//! plainly and times their time. `sums` has the shape of the channel.
void despread(const burst_view& burst, const planes& grid, planes& sums);

//! The matched filter. Column 0 of `out` is conj(burst) * grid, summed over the antennas.
//! The real plane of column 1 is the energy of the channel there.
void match_burst(const burst_view& burst, const planes& grid, planes& out);

//! The energy of each OFDM symbol of `pitch` rows.
void symbol_energies(const planes& grid, int pitch, float* energies);

} // namespace gr::jadce::kernels
