// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/products.h"
#include <cstdint>

namespace gr::jadce::kernels {

/*!
 * A left factor in 16-bit integers, whose products take half the instructions and memory.
 *
 * Each column of either side is scaled to the largest norm that 16 bits hold, so that no
 * sum overflows.
 */
class short_factor
{
public:
    //! The mean squared error of a dot product, over |a|^2 |b|^2: four parts, each rounded.
    static constexpr double error = 4.0 / 12 / 0x1p30;

    explicit short_factor(const left_factor& a);

    int rows() const { return d_rows; }
    int cols() const { return d_cols; }
    //! The first entry of column n, as two integers. Those of the next row are a line on.
    const std::int32_t* pairs(int n) const
    {
        return &d_lines[static_cast<std::size_t>(n / line_floats) * d_rows]
                    .pairs[n % line_floats];
    }
    //! What an integer of each column stands for, as a padded column.
    const float* units() const { return d_units.data(); }

private:
    struct alignas(64) line {
        std::array<std::int32_t, line_floats> pairs;
    };
    int d_rows = 0;
    int d_cols = 0;
    std::vector<line, line_allocator<line>> d_lines;
    std::vector<float> d_units;
};

//! What the kernel needs for one product.
struct short_job {
    const short_factor& a;
    const std::int32_t* pairs; //!< of B and of -j B, by row and then by column
    const float* units;        //!< of each column of B
    const planes* addend;
    planes& out;
};

//! out = A^H B, plus `addend` if there is one.
void multiply_adjoint(const short_factor& a,
                      const planes& b,
                      planes& out,
                      const planes* addend = nullptr,
                      team* threads = nullptr);

} // namespace gr::jadce::kernels
