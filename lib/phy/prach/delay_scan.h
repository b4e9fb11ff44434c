// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prach/roots.h"
#include <gnuradio/fft/fft.h>

namespace gr::jadce::prach {

//! A path that the correlation suggests.
struct peak : path_sighting {
    double sampled; //!< the energy at the nearest cell, which is never too much
};

//! Correlates subcarriers with each of a cell's roots at all delays, by one FFT a branch.
class delay_scan
{
public:
    explicit delay_scan(const prach_config& config);

    int roots() const { return static_cast<int>(d_spectra.cols()); }

    //! The peaks of one root's correlation, summed over the columns, whose cell has at
    //! least this energy.
    std::vector<peak>
    find_peaks(const Eigen::MatrixXcf& subcarriers, int root, double least);

private:
    //! The equal steps into which the L positions are cut.
    int cells() const { return static_cast<int>(d_profile.size()); }
    //! L times the energy at each cell.
    const Eigen::VectorXf& correlate(const Eigen::MatrixXcf& subcarriers, int root);

    Eigen::MatrixXcf d_spectra;
    gr::fft::fft_complex_rev d_fft;
    Eigen::VectorXf d_profile;
    Eigen::VectorXf d_powers;
};

} // namespace gr::jadce::prach
