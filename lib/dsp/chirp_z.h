// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

namespace gr::jadce {

//! exp(2 pi j (first + n step)) for n from 0 to count - 1.
Eigen::VectorXcd phase_ramp(Eigen::Index count, double first, double step);

//! The least size from `size` up with no prime factor but 2, 3 and 5.
Eigen::Index fast_size(Eigen::Index size);

//! out(k) = sum of in(n) exp(2 pi j step n k), for any step, by Bluestein's algorithm.
class chirp_z
{
public:
    chirp_z(Eigen::Index inputs, Eigen::Index outputs, double step);

    Eigen::VectorXcd operator()(const Eigen::VectorXcd& in) const;

private:
    Eigen::Index d_outputs;
    Eigen::VectorXcd d_chirp;
    Eigen::VectorXcd d_filter; //!< the spectrum of the chirp's conjugate
};

} // namespace gr::jadce
