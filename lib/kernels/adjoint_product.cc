// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/products.h"
#include "kernels/share_rows.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/adjoint_product.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

// A^H B: dot products down the columns. The sums of a vector's worth of columns of A are
// folded together, so that no sum pays for a reduction of its own.
//
// A column's two planes are one real vector. Its dot product with (b.re, b.im) is the real
// part of the result, and that with (b.im, -b.re) the imaginary part.

constexpr int tile_columns = lanes == 1 ? 1 : 4;
constexpr int tiles = lanes / tile_columns;
constexpr int widest_tile = has_32_registers ? 6 : 3;
constexpr int group_width = 24; // columns of B whose sums are held at a time
// Floats of a column at a time, so that a block of A stays in the first cache.
constexpr int stretch_floats = 640;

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

//! A vector's worth of columns of A, and the sums that they give with a group of B.
struct adjoint_block {
    std::array<const float*, lanes> columns;
    //! Those of the next block. No hardware prefetcher follows so many streams.
    std::array<const float*, lanes> upcoming;
    //! For the real and the imaginary part of each column of the result.
    std::array<const float*, 2 * group_width> right;
    vec sums[2 * group_width][tiles];
    int used; //!< of the columns. The rest repeat the last.
};

template <int Width, bool Fetch>
HWY_NOINLINE void adjoint_tile(
    adjoint_block& block, int tile, int first, std::ptrdiff_t top, std::ptrdiff_t end)
{
    const float* left[tile_columns];
    const float* right[Width];
    vec sums[Width][tile_columns];
    JADCE_UNROLL for (int m = 0; m < Width; m++)
    {
        right[m] = block.right[first + m];
        JADCE_UNROLL for (int j = 0; j < tile_columns; j++)
        {
            left[j] = block.columns[tile * tile_columns + j];
            sums[m][j] = splat(0);
        }
    }
    const int run = first / 2 * 2 % tile_columns;
    const float* const fetch[] = {
        block.upcoming[tile * tile_columns + run],
        block.upcoming[tile * tile_columns + (run + 1) % tile_columns]
    };
    for (std::ptrdiff_t row = top; row < end; row += lanes) {
        if constexpr (Fetch) {
            __builtin_prefetch(fetch[0] + row, 0, 2);
            __builtin_prefetch(fetch[1] + row, 0, 2);
        }
        vec b[Width];
        JADCE_UNROLL for (int m = 0; m < Width; m++)
        {
            b[m] = in_register(load(right[m] + row));
        }
        JADCE_UNROLL for (int j = 0; j < tile_columns; j++)
        {
            const vec a = in_register(load(left[j] + row));
            JADCE_UNROLL for (int m = 0; m < Width; m++)
            {
                sums[m][j] = hn::MulAdd(a, b[m], sums[m][j]);
            }
        }
    }
    JADCE_UNROLL for (int m = 0; m < Width; m++)
    {
        block.sums[first + m][tile] += fold<tile_columns>(sums[m]);
    }
}

//! The sums over the first `count` floats, for `width` of the block's right-hand vectors.
void adjoint_group(adjoint_block& block, int count, int width, bool fetch)
{
    std::fill_n(block.sums[0], width * tiles, splat(0));
    const int stretches = (count + stretch_floats - 1) / stretch_floats;
    const int each = round_to_line((count + stretches - 1) / stretches);
    for (int top = 0; top < count; top += each) {
        in_even_runs<widest_tile>(width, [&](int m, auto length) {
            for (int tile = 0; tile * tile_columns < block.used; tile++) {
                (fetch && m <= widest_tile
                     ? adjoint_tile<length, true>
                     : adjoint_tile<length, false>)(block,
                                                    tile,
                                                    m,
                                                    top,
                                                    std::min(count, top + each));
            }
        });
    }
}

//! -j B
void turn_back(const planes& b, planes& turned)
{
    turned.resize(b.rows(), b.cols());
    const int imag = b.padded();
    for (int m = 0; m < b.cols(); m++) {
        // A vector's store may alias anything, so the loop would read these again.
        const float* const from = b.re(m);
        float* const to = turned.re(m);
        for (int row = 0; row < imag; row += lanes) {
            store(load(from + imag + row), to + row);
            store(hn::Neg(load(from + row)), to + imag + row);
        }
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
    // Kept from call to call, so that a product allocates nothing.
    thread_local planes squares;
    thread_local planes turned;
    squares.resize(values.rows(), a.squared ? lanes : 0);
    if (!a.squared) {
        turn_back(b, turned);
    }
    adjoint_block block{};
    for (int n = top; n < end; n += lanes) {
        const auto source = [&](int j) { return a.source(std::min(n + j, a.cols() - 1)); };
        block.used = std::min<int>(lanes, a.cols() - n);
        std::array<float, lanes> scales;
        for (int j = 0; j < lanes; j++) {
            const float* const column = values.re(source(j));
            block.upcoming[j] = values.re(source(j + lanes));
            scales[j] = a.scale != nullptr ? a.scale[source(j)] : 1;
            block.columns[j] = a.squared ? squares.re(j) : column;
            for (int row = 0; a.squared && row < values.rows(); row += lanes) {
                const vec re = load(column + row);
                const vec im = load(column + row + values.padded());
                store(hn::MulAdd(re, re, im * im), squares.re(j) + row);
            }
        }
        vec scale = load(scales.data());
        scale = hn::IfThenElseZero(hn::FirstN(tag(), a.cols() - n),
                                   a.squared ? scale * scale : scale);
        for (int col = 0; col < b.cols(); col += group_width) {
            const int width = std::min(group_width, b.cols() - col);
            for (int m = 0; m < width; m++) {
                block.right[2 * m] = b.re(col + m);
                block.right[2 * m + 1] = a.squared ? b.im(col + m) : turned.re(col + m);
            }
            adjoint_group(
                block, b.rows() + (a.squared ? 0 : b.padded()), 2 * width, col == 0);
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
    out.resize(a.cols(), b.cols());
    const double terms = b.rows();
    share_rows(
        a.threads, out.rows(), 2, terms * out.rows() * out.cols(), [&](int top, int end) {
            HWY_DYNAMIC_DISPATCH(adjoint_rows)(a, b, out, addend, top, end);
        });
}

} // namespace gr::jadce::kernels
#endif
