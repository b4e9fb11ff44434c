// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstdlib>
#include <vector>

namespace gr::jadce::kernels {

//! Floats in the widest vector, and in a cache line.
constexpr int line_floats = 16;

constexpr int round_to_line(int count)
{
    return (count + line_floats - 1) / line_floats * line_floats;
}

//! Whole cache lines, on huge pages if there are many. std::free releases them.
void* allocate_lines(std::size_t bytes);

template <typename Line>
struct line_allocator {
    using value_type = Line;
    Line* allocate(std::size_t count)
    {
        return static_cast<Line*>(allocate_lines(count * sizeof(Line)));
    }
    void deallocate(Line* lines, std::size_t /*count*/) { std::free(lines); }
    //! Leaves a new line as it is, as planes clear all of theirs in one go.
    void construct(Line* /*line*/) {}
    bool operator==(const line_allocator& /*other*/) const { return true; }
    bool operator!=(const line_allocator& /*other*/) const { return false; }
};

/*!
 * A complex matrix laid out for SIMD: each column is a plane of real parts and a plane of
 * imaginary parts, so that lanes run along the rows. Planes are padded with zeros to whole
 * vectors, and every kernel keeps the padding zero.
 */
class planes
{
public:
    planes() = default;
    planes(int rows, int cols) { resize(rows, cols); }

    //! A new size clears the values. The same size keeps them.
    void resize(int rows, int cols)
    {
        if (rows != d_rows || cols != d_cols) {
            zero(rows, cols);
        }
    }
    //! If this is interrupted it leaves no columns, so that `resize` starts again.
    void zero(int rows, int cols);
    void clear() { std::fill_n(re(0), stride() * d_cols, 0.0F); }

    int rows() const { return d_rows; }
    int cols() const { return d_cols; }
    int padded() const { return round_to_line(d_rows); }
    //! An odd number of lines, so that columns don't compete for the same cache sets.
    std::ptrdiff_t stride() const { return 2 * padded() + line_floats; }

    float* re(int col) { return reinterpret_cast<float*>(d_lines.data()) + col * stride(); }
    float* im(int col) { return re(col) + padded(); }
    const float* re(int col) const
    {
        return reinterpret_cast<const float*>(d_lines.data()) + col * stride();
    }
    const float* im(int col) const { return re(col) + padded(); }

    std::complex<float> get(int row, int col) const
    {
        return { re(col)[row], im(col)[row] };
    }
    void set(int row, int col, std::complex<float> value)
    {
        re(col)[row] = value.real();
        im(col)[row] = value.imag();
    }

private:
    struct alignas(64) line {
        std::array<float, line_floats> values;
    };
    int d_rows = 0;
    int d_cols = 0;
    std::vector<line, line_allocator<line>> d_lines;
};

//! One float a row, padded like a plane.
inline std::vector<float> padded_column(int rows, float fill = 0)
{
    std::vector<float> column(round_to_line(rows), fill);
    return column;
}

} // namespace gr::jadce::kernels
