// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::jadce {

struct coordinate_average {
    double curvature = 0; //!< the Fisher information of the cell about the known part
    double entropy = 0;   //!< of the cell, given the known part
};

//! Averages for one real coordinate, the sum of a known and an unknown Gaussian part with
//! these standard deviations, into a quantizer whose step is 1.
coordinate_average average_coordinate(int bits, double known, double unknown);

} // namespace gr::jadce
