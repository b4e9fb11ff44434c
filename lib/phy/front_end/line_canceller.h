// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/float_fourier.h"
#include "linalg/plane_algebra.h"

namespace gr::jadce {

struct spectral_line {
    double frequency; //!< in cycles a sample
    double power;     //!< at an antenna, on average
};

//! Subtracts DC and tones from a stretch of a stream that may have no idle time. It keeps
//! nothing between stretches, so a line may drift, come and go.
class line_canceller
{
public:
    //! \param length of a stretch: a multiple of 64
    explicit line_canceller(int length);

    //! Returns the power that it took from each antenna's samples, on average.
    double clean(planes& stretch);
    //! What it last took out, strong lines before weak ones.
    const std::vector<spectral_line>& removed() const { return d_removed; }

private:
    void find_lines(const planes& stretch);
    float floor_near(int bin);

    const int d_length;
    std::vector<double> d_times; //!< from the middle
    planes d_shapes;             //!< a level and a slope, orthonormal
    std::vector<double> d_lines; //!< in cycles a sample
    std::vector<spectral_line> d_removed;
    planes d_spectrum, d_basis, d_amounts, d_fitted;
    Eigen::ArrayXf d_powers;
};

} // namespace gr::jadce
