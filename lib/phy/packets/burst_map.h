// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "linalg/plane_algebra.h"
#include <gnuradio/jadce/packet_format.h>

namespace gr::jadce {

//! Where a burst's pilot and symbols lie on its grid (kernels/resource_grid.h).
class burst_map
{
public:
    explicit burst_map(const packet_format& link);

    //! A device's own QPSK factor on each element.
    void write_chips(int device, planes& chips) const;
    //! The elements that carry these symbols. Where there is none, a chip stands alone.
    void spread(const planes& chips, const planes& qpsk, planes& elements) const;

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
    int d_pilots;
    std::vector<int> d_rows; //!< of each chip in turn
};

//! Each pair of bits as a symbol of unit power, with 0 on the positive side.
void map_qpsk(const bytes& bits, planes& qpsk);

} // namespace gr::jadce
