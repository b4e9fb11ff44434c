// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/packet_format.h>

namespace gr::jadce {

//! Where a burst's pilot and symbols lie among its resource elements.
class burst_map
{
public:
    explicit burst_map(const packet_format& link);

    int elements() const { return static_cast<int>(d_places.size()); }
    int symbols() const { return d_symbols; }
    int spreading() const { return d_spreading; }
    //! The element that carries one chip of a QPSK symbol.
    int place(int symbol, int chip) const
    {
        return d_places[d_pilots + symbol * d_spreading + chip];
    }

    //! A device's own QPSK factor on each element.
    Eigen::VectorXcf chips(int device) const;
    //! The elements that carry these symbols. Where there is none, a chip stands alone.
    Eigen::VectorXcf spread(Eigen::VectorXcf chips, const Eigen::VectorXcf& symbols) const;

private:
    int d_pilots;
    int d_symbols;
    int d_spreading;
    std::vector<int> d_places; //!< of each chip in turn
};

//! Each pair of bits as a symbol of unit power, with 0 on the positive side.
Eigen::VectorXcf qpsk_of(const bytes& bits);

} // namespace gr::jadce
