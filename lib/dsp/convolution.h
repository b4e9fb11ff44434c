// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

// Operations along time. Each column is one antenna's samples.
namespace gr::jadce {

//! The least power of two that is not under `count`.
Eigen::Index transform_size(Eigen::Index count);
//! The same with 5, 6 or 7 eighths of one allowed, on which FFTW is as quick.
Eigen::Index convolution_size(Eigen::Index count);

//! Entries `first` to `first + count - 1` of each column's linear convolution.
matrix convolve(const matrix& columns,
                const Eigen::VectorXcd& kernel,
                Eigen::Index first,
                Eigen::Index count);

//! sinc(first + n) for n from 0 to `count` - 1.
vector sinc_run(double first, Eigen::Index count);

//! The first `count` rows of a band-limited signal that has these samples and zeros
//! around them, once it is delayed.
matrix delayed(const matrix& samples, double delay, Eigen::Index count);

//! exp(2 pi j frequency (first + n)) for n from 0 to `count` - 1.
Eigen::VectorXcd phasor(double frequency, double first, Eigen::Index count);

//! The squared magnitudes of each column's DFT, padded to `size` and not scaled.
Eigen::ArrayXXd power_spectrum(const matrix& columns, Eigen::Index size);

//! A frequency in cycles a sample, as its alias from -1/2 to 1/2.
inline double aliased(double frequency) { return frequency - std::round(frequency); }

} // namespace gr::jadce
