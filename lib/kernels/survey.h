// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::jadce::kernels {

//! Sample vectors that are surveyed side by side. Together they fill whole SIMD registers.
constexpr int survey_rows = 8;

/*!
 * One pass over `rows` sample vectors, at least survey_rows. Each result has a float for
 * each I and Q of survey_rows sample vectors, and covers all that lie in step with that
 * one. The last survey_rows count once more, in place of a remainder.
 */
struct survey_job {
    const float* samples;
    std::ptrdiff_t rows;
    std::ptrdiff_t antennas;
    float scale; //!< on the samples before they are squared

    float* highest;
    float* lowest;
    float* peak;   //!< of I^2 + Q^2
    float* energy; //!< the sum of that
};

void survey(const survey_job& job);

} // namespace gr::jadce::kernels
