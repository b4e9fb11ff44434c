// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/products.h"
#include "kernels/targets.h"
#include "kernels/team.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/adjoint_product.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

// A^H B: dot products down the columns. The sums of a vector's worth of columns of A are
// folded together, so that no sum pays for a reduction of its own.

constexpr int tile_columns = lanes == 1 ? 1 : has_32_registers ? 4 : 2;
constexpr int tiles = lanes / tile_columns;

//! Folds Count vectors into one that holds, in order, partial sums of each.
template <int Count>
HWY_INLINE vec fold(const vec* sums)
{
    if constexpr (Count == 1) {
        return *sums;
    } else {
#if HWY_TARGET != HWY_SCALAR
        const vec low = fold<Count / 2>(sums);
        const vec high = fold<Count / 2>(sums + Count / 2);
        return hn::ConcatEven(tag(), high, low) + hn::ConcatOdd(tag(), high, low);
#endif
    }
}

constexpr int widest_tile = 3;
constexpr int group_width =
    12; // columns of B that stay in the first cache beside a tile of A

//! A vector's worth of columns of A, and the sums that they give with a group of B.
struct adjoint_block {
    std::array<const float*, lanes> columns;
    std::ptrdiff_t rows;
    std::ptrdiff_t imag;
    const float* fetch; //!< memory to fetch a little at a time, while a tile is at work
    int lines_a_step;
    vec sums[2 * group_width][tiles];
};

//! With Real, A has no imaginary planes.
template <int Width, bool Real>
HWY_INLINE void adjoint_tile(
    adjoint_block& block, int tile, const float* right, std::ptrdiff_t stride, int first)
{
    const tag d;
    const std::ptrdiff_t imag = block.imag;
    const float* left[tile_columns];
    vec sums[2 * Width][tile_columns];
    JADCE_UNROLL for (int j = 0; j < tile_columns; j++)
    {
        left[j] = block.columns[tile * tile_columns + j];
        JADCE_UNROLL for (auto& sum : sums) { sum[j] = hn::Zero(d); }
    }
    const float* fetch = block.fetch;
    const int lines = block.lines_a_step;
    for (std::ptrdiff_t row = 0, end = block.rows; row < end; row += lanes) {
        for (int i = 0; i < lines; i++, fetch += line_floats) {
            __builtin_prefetch(fetch, 0, 2);
        }
        JADCE_UNROLL for (int part = 0; part < (Real ? 1 : 2); part++)
        {
            vec a[tile_columns];
            JADCE_UNROLL for (int j = 0; j < tile_columns; j++)
            {
                a[j] = hn::Load(d, left[j] + part * imag + row);
            }
            JADCE_UNROLL for (int i = 0; i < 2 * Width; i++)
            {
                // Plane i of B is real if i is even. An imaginary a swaps the two.
                const vec b = hn::Load(d, right + i / 2 * stride + i % 2 * imag + row);
                JADCE_UNROLL for (int j = 0; j < tile_columns; j++)
                {
                    vec& sum = sums[i ^ part][j];
                    sum = part == 1 && i % 2 == 0 ? hn::NegMulAdd(a[j], b, sum)
                                                  : hn::MulAdd(a[j], b, sum);
                }
            }
            // Loading B again costs less than the registers to keep it would.
            asm volatile("" ::: "memory");
        }
    }
    block.fetch = fetch;
    JADCE_UNROLL for (int i = 0; i < 2 * Width; i++)
    {
        block.sums[2 * first + i][tile] = fold<tile_columns>(sums[i]);
    }
}

//! The sums for the columns of A from n, and `width` columns of B from `col`.
template <bool Real>
HWY_NOINLINE void adjoint_group(
    adjoint_block& block, const planes& a, int n, const planes& b, int col, int width)
{
    const int runs = (width + widest_tile - 1) / widest_tile;
    const int lines =
        (2 * tile_columns * lanes + runs * line_floats - 1) / (runs * line_floats);
    block.lines_a_step = col == 0 ? lines : 0;
    for (int tile = 0; tile < tiles; tile++) {
        block.fetch = a.re(std::min(n + (tile + 2) * tile_columns, a.cols()));
        in_even_runs<widest_tile>(width, [&](int m, auto length) {
            adjoint_tile<length, Real>(block, tile, b.re(col + m), b.stride(), m);
        });
    }
}

void store_group(const adjoint_block& block,
                 vec scale,
                 int n,
                 int col,
                 int width,
                 planes& out,
                 const planes* addend)
{
    const std::ptrdiff_t stride = out.stride();
    const std::ptrdiff_t imag = out.padded();
    float* const to = out.re(col) + n;
    const float* const from = addend != nullptr ? addend->re(col) + n : nullptr;
    for (int i = 0; i < 2 * width; i++) {
        const std::ptrdiff_t at = i / 2 * stride + i % 2 * imag;
        vec value = scale * fold<tiles>(block.sums[i]);
        // Each plane is a stream of its own, again too many for the hardware.
        __builtin_prefetch(to + at + line_floats, 1, 2);
        if (from != nullptr) {
            __builtin_prefetch(from + at + line_floats, 0, 2);
            value += load(from + at);
        }
        store(value, to + at);
    }
}

void adjoint_rows(const left_factor& a,
                  const planes& b,
                  planes& out,
                  const planes* addend,
                  int top,
                  int end)
{
    const planes& values = a.values;
    planes squares(values.rows(), a.squared ? lanes : 0);
    adjoint_block block{ {}, values.rows(), values.padded(), nullptr, 0, {} };
    for (int n = top; n < end; n += lanes) {
        for (int j = 0; j < lanes; j++) {
            const float* const column = values.re(std::min(n + j, values.cols() - 1));
            block.columns[j] = a.squared ? squares.re(j) : column;
            for (int row = 0; a.squared && row < values.rows(); row += lanes) {
                const vec re = load(column + row);
                const vec im = load(column + row + block.imag);
                store(hn::MulAdd(re, re, im * im), squares.re(j) + row);
            }
        }
        vec scale = a.scale != nullptr ? load(a.scale + n) : splat(1);
        scale = hn::IfThenElseZero(hn::FirstN(tag(), values.cols() - n),
                                   a.squared ? scale * scale : scale);
        for (int col = 0; col < b.cols(); col += group_width) {
            const int width = std::min(group_width, b.cols() - col);
            (a.squared ? adjoint_group<true>
                       : adjoint_group<false>)(block, values, n, b, col, width);
            store_group(block, scale, n, col, width, out, addend);
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(adjoint_rows);

void multiply_adjoint(const left_factor& a,
                      const planes& b,
                      planes& out,
                      const planes* addend)
{
    out.resize(a.values.cols(), b.cols());
    const double terms = b.rows();
    share_rows(
        a.threads, out.rows(), 2, terms * out.rows() * out.cols(), [&](int top, int end) {
            HWY_DYNAMIC_DISPATCH(adjoint_rows)(a, b, out, addend, top, end);
        });
}

} // namespace gr::jadce::kernels
#endif
