// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "linalg/plane_algebra.h"
#include <gnuradio/jadce/packet_format.h>

namespace gr::jadce {

//! Where a burst's pilot and symbols lie on its grid (kernels/resource_grid.h).
class burst_map
{
public:
    //! \param chirps whether the middle two pilot symbols are an up-chirp and a down-chirp,
    //!               which all senders share
    burst_map(const ofdm_grid& grid, int coded_bits, int spread_over, bool chirps);
    explicit burst_map(const packet_format& link)
        : burst_map(link.ofdm(), link.coded_bits(), link.spreading(), false)
    {
    }

    //! A device's own QPSK factor on each element.
    void write_chips(int device, planes& chips) const;
    //! The elements that carry these symbols. Where there is none, a chip stands alone.
    void spread(const planes& chips, const planes& qpsk, planes& elements) const;
    //! The samples that carry these coded bits, at unit mean power.
    Eigen::VectorXcf modulate(int device, const bytes& bits) const;

    //! The row of the grid that carries one chip of a QPSK symbol.
    int row(int symbol, int chip) const
    {
        return d_rows[d_pilots + symbol * spreading + chip];
    }
    int rows() const { return pitch * length; }
    //! The pilot symbols' part of an array with a value for each OFDM symbol.
    template <typename Array>
    auto of_pilots(Array& all) const
    {
        return all.segment(first_pilot, end_pilot - first_pilot);
    }

    const ofdm_grid ofdm;
    const int width;  //!< in subcarriers
    const int pitch;  //!< rows of an OFDM symbol
    const int length; //!< in OFDM symbols
    const int first_pilot;
    const int end_pilot;
    const int symbols; //!< of QPSK
    const int spreading;
    //! Of each OFDM symbol, in those, from the middle of the pilots.
    const Eigen::ArrayXf times;

private:
    bool d_chirps;
    int d_pilots;
    std::vector<int> d_rows; //!< of each chip in turn
};

//! Throws if a burst on this grid would be too large for a receiver.
void check_burst_size(const ofdm_grid& grid);

//! Each pair of bits as a symbol of unit power, with 0 on the positive side.
void map_qpsk(const bytes& bits, planes& qpsk);

} // namespace gr::jadce
