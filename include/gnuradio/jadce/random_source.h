// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <array>
#include <cstdint>

namespace gr::jadce {

//! Random numbers that depend on (seed, stream) alone. Seed 0 is a seed like any other.
class JADCE_API random_source
{
public:
    explicit random_source(std::uint64_t seed, std::uint64_t stream = 0);

    //! Uniform on [0, 1).
    double uniform();
    //! Uniform on 0 to count - 1.
    int below(int count);
    //! A Gaussian of unit power: circular, or real.
    std::complex<double> gaussian(number_field field);
    //! A matrix of independent Gaussians of unit power.
    matrix gaussian(int count, int width, number_field field);
    //! `count` independent Gaussian rows with this covariance, which may be singular.
    matrix gaussian(int count, const matrix& covariance, number_field field);

private:
    std::array<std::uint64_t, 4> d_state{};
};

} // namespace gr::jadce
