// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/products.h"
#include "kernels/targets.h"
#include "kernels/team.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/products.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

constexpr bool has_32_registers = lanes == 16 || HWY_ARCH_ARM_A64;

template <int Most, typename Run>
HWY_INLINE void with_length(int first, int length, Run& run)
{
    if (length == Most) {
        run(first, std::integral_constant<int, Most>());
    } else if constexpr (Most > 1) {
        with_length<Most - 1>(first, length, run);
    }
}

//! Cuts `count` into the fewest runs of at most Most, as even as can be, and calls
//! run(first, length), with the length as a compile-time constant.
template <int Most, typename Run>
HWY_INLINE void in_even_runs(int count, Run run)
{
    for (int first = 0, runs = (count + Most - 1) / Most; runs > 0; runs--) {
        const int length = (count - first + runs - 1) / runs;
        with_length<Most>(first, length, run);
        first += length;
    }
}

// A B: lanes run down the columns of A, and the entries of B are broadcast.

constexpr int batch_columns = 32;
constexpr int batch_width = 24;

//! Columns of A, with the entries of B that multiply them.
struct column_batch {
    int count = 0;
    std::array<const float*, batch_columns> columns{};
    //! Those of the next batch. No hardware prefetcher follows 64 streams.
    std::array<const float*, batch_columns> upcoming{};
    std::array<std::array<std::complex<float>, batch_width>, batch_columns> weights;
};

template <int Height, int Width, bool Squared>
HWY_NOINLINE void forward_tile(
    const column_batch& batch, int offset, std::ptrdiff_t row, planes& out, int col)
{
    const tag d;
    const std::ptrdiff_t imag = out.padded();
    const std::ptrdiff_t stride = out.stride();
    float* const corner = out.re(col) + row;
    vec re[Height][Width];
    vec im[Height][Width];
    JADCE_UNROLL for (int m = 0; m < Width; m++)
    {
        JADCE_UNROLL for (int i = 0; i < Height; i++)
        {
            re[i][m] = hn::Load(d, corner + m * stride + i * lanes);
            im[i][m] = hn::Load(d, corner + m * stride + i * lanes + imag);
        }
    }
    for (int k = 0; k < batch.count; k++) {
        const float* column = batch.columns[k] + row;
        const auto* weight = reinterpret_cast<const float*>(&batch.weights[k][offset]);
        vec a_re[Height];
        vec a_im[Height];
        JADCE_UNROLL for (int i = 0; i < Height; i++)
        {
            a_re[i] = hn::Load(d, column + i * lanes);
            a_im[i] = hn::Load(d, column + i * lanes + imag);
            __builtin_prefetch(batch.upcoming[k] + row + i * lanes, 0, 2);
            __builtin_prefetch(batch.upcoming[k] + row + i * lanes + imag, 0, 2);
            if constexpr (Squared) {
                a_re[i] = hn::MulAdd(a_re[i], a_re[i], a_im[i] * a_im[i]);
            }
        }
        JADCE_UNROLL for (std::ptrdiff_t m = 0; m < Width; m++)
        {
            const vec b_re = hn::Set(d, weight[2 * m]);
            const vec b_im = hn::Set(d, weight[2 * m + 1]);
            JADCE_UNROLL for (int i = 0; i < Height; i++)
            {
                re[i][m] = hn::MulAdd(a_re[i], b_re, re[i][m]);
                im[i][m] = hn::MulAdd(a_re[i], b_im, im[i][m]);
                if constexpr (!Squared) {
                    re[i][m] = hn::NegMulAdd(a_im[i], b_im, re[i][m]);
                    im[i][m] = hn::MulAdd(a_im[i], b_re, im[i][m]);
                }
            }
        }
    }
    JADCE_UNROLL for (int m = 0; m < Width; m++)
    {
        JADCE_UNROLL for (int i = 0; i < Height; i++)
        {
            hn::Store(re[i][m], d, corner + m * stride + i * lanes);
            hn::Store(im[i][m], d, corner + m * stride + i * lanes + imag);
        }
    }
}

template <bool Squared>
void forward_batch(
    const column_batch& batch, planes& out, int col, int width, int top, int end)
{
    constexpr int height = has_32_registers ? 2 : 1;
    constexpr int widest = has_32_registers ? 6 : 5;
    for (std::ptrdiff_t row = top; row < end; row += height * lanes) {
        in_even_runs<widest>(width, [&](int m, auto length) {
            if (row + (height - 1) * lanes < end) {
                forward_tile<height, length, Squared>(batch, m, row, out, col + m);
            } else {
                forward_tile<1, length, Squared>(batch, m, row, out, col + m);
            }
        });
    }
}

void forward_rows(const left_factor& a,
                  const planes& b,
                  planes& out,
                  const std::vector<int>* chosen,
                  int top,
                  int end)
{
    const int count = chosen != nullptr ? static_cast<int>(chosen->size()) : b.rows();
    const auto device = [&](int i) { return chosen != nullptr ? (*chosen)[i] : i; };
    column_batch batch;
    for (int first = 0; first < count; first += batch_columns) {
        batch.count = std::min(batch_columns, count - first);
        for (int col = 0; col < b.cols(); col += batch_width) {
            const int width = std::min(batch_width, b.cols() - col);
            for (int k = 0; k < batch.count; k++) {
                const int n = device(first + k);
                float scale = a.scale != nullptr ? a.scale[n] : 1;
                scale *= a.squared ? scale : 1;
                batch.columns[k] = a.values.re(n);
                batch.upcoming[k] =
                    a.values.re(device(std::min(first + batch_columns + k, count - 1)));
                for (int m = 0; m < width; m++) {
                    batch.weights[k][m] = scale * b.get(n, col + m);
                }
            }
            (a.squared ? forward_batch<true>
                       : forward_batch<false>)(batch, out, col, width, top, end);
        }
    }
}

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

constexpr int widest_tile = has_32_registers ? 3 : 2;
constexpr int group_width =
    12; // columns of B that stay in the first cache beside a tile of A

//! Memory to fetch a little at a time, while a tile is at work.
struct lookahead {
    const float* next;
    int lines_a_step;
};

template <int Width, bool Squared>
HWY_NOINLINE void adjoint_tile(
    const planes& a, int n, const planes& b, int col, lookahead& ahead, vec (*sums)[tiles])
{
    const tag d;
    const std::ptrdiff_t imag = a.padded();
    const std::ptrdiff_t stride = a.stride();
    const float* left[tile_columns];
    vec re[Width][tile_columns];
    vec im[Width][tile_columns];
    JADCE_UNROLL for (int j = 0; j < tile_columns; j++)
    {
        left[j] = a.re(std::min(n + j, a.cols() - 1));
        JADCE_UNROLL for (int m = 0; m < Width; m++) { re[m][j] = im[m][j] = hn::Zero(d); }
    }
    const float* const right = b.re(col);
    const float* fetch = ahead.next;
    const int lines = ahead.lines_a_step;
    for (std::ptrdiff_t row = 0, end = a.rows(); row < end; row += lanes) {
        for (int i = 0; i < lines; i++, fetch += line_floats) {
            __builtin_prefetch(fetch, 0, 2);
        }
        vec b_re[Width];
        vec b_im[Width];
        JADCE_UNROLL for (int m = 0; m < Width; m++)
        {
            b_re[m] = hn::Load(d, right + m * stride + row);
            b_im[m] = hn::Load(d, right + m * stride + row + imag);
        }
        JADCE_UNROLL for (int j = 0; j < tile_columns; j++)
        {
            vec a_re = hn::Load(d, left[j] + row);
            const vec a_im = hn::Load(d, left[j] + row + imag);
            if constexpr (Squared) {
                a_re = hn::MulAdd(a_re, a_re, a_im * a_im);
            }
            JADCE_UNROLL for (int m = 0; m < Width; m++)
            {
                re[m][j] = hn::MulAdd(a_re, b_re[m], re[m][j]);
                im[m][j] = hn::MulAdd(a_re, b_im[m], im[m][j]);
                if constexpr (!Squared) {
                    re[m][j] = hn::MulAdd(a_im, b_im[m], re[m][j]);
                    im[m][j] = hn::NegMulAdd(a_im, b_re[m], im[m][j]);
                }
            }
        }
    }
    ahead.next = fetch;
    const int tile = n / tile_columns % tiles;
    JADCE_UNROLL for (int m = 0; m < Width; m++)
    {
        sums[2 * m][tile] = fold<tile_columns>(re[m]);
        sums[2 * m + 1][tile] = fold<tile_columns>(im[m]);
    }
}

//! One vector's worth of rows of the result, from row n, for `width` columns from `col`.
void adjoint_block(const left_factor& a,
                   int n,
                   const planes& b,
                   int col,
                   int width,
                   planes& out,
                   const planes* addend)
{
    const tag d;
    vec sums[2 * group_width][tiles];
    const int runs = (width + widest_tile - 1) / widest_tile;
    const int lines =
        (2 * tile_columns * lanes + runs * line_floats - 1) / (runs * line_floats);
    for (int first = n; first < n + lanes; first += tile_columns) {
        lookahead ahead{ a.values.re(std::min(first + 2 * tile_columns, a.values.cols())),
                         col == 0 ? lines : 0 };
        in_even_runs<widest_tile>(width, [&](int m, auto length) {
            (a.squared ? adjoint_tile<length, true>
                       : adjoint_tile<length, false>)(a.values,
                                                      first,
                                                      b,
                                                      col + m,
                                                      ahead,
                                                      sums + 2 * m);
        });
    }
    vec scale = a.scale != nullptr ? hn::LoadU(d, a.scale + n) : hn::Set(d, 1);
    scale = hn::IfThenElseZero(hn::FirstN(d, a.values.cols() - n),
                               a.squared ? scale * scale : scale);
    for (int i = 0; i < 2 * width; i++) {
        const int m = col + i / 2;
        const int at = n + i % 2 * out.padded();
        const vec base = addend != nullptr ? hn::Load(d, addend->re(m) + at) : hn::Zero(d);
        hn::Store(hn::MulAdd(scale, fold<tiles>(sums[i]), base), d, out.re(m) + at);
        // Each plane is a stream of its own, again too many for the hardware.
        __builtin_prefetch(out.re(m) + at + line_floats, 1, 2);
        if (addend != nullptr) {
            __builtin_prefetch(addend->re(m) + at + line_floats, 0, 2);
        }
    }
}

void adjoint_rows(const left_factor& a,
                  const planes& b,
                  planes& out,
                  const planes* addend,
                  int top,
                  int end)
{
    for (int n = top; n < end; n += lanes) {
        for (int col = 0; col < b.cols(); col += group_width) {
            adjoint_block(a, n, b, col, std::min(group_width, b.cols() - col), out, addend);
        }
    }
}

const char* this_target() { return hwy::TargetName(HWY_TARGET); }

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {
namespace {

HWY_EXPORT(forward_rows);
HWY_EXPORT(adjoint_rows);
HWY_EXPORT(this_target);

//! Shares out the rows of the result. Each is summed by one thread in one order, so the
//! result does not depend on the threads.
template <typename Rows>
void share_rows(team* threads, int count, int parts_each, double work, Rows rows)
{
    constexpr double worth_a_handover =
        4e6; // multiply-adds: about a third of a millisecond
    if (threads == nullptr || threads->size() == 1 || work < worth_a_handover) {
        rows(0, count);
        return;
    }
    const int wanted = threads->size() * parts_each;
    const int each = round_to_line((count + wanted - 1) / wanted);
    threads->run((count + each - 1) / each,
                 [&](int part) { rows(part * each, std::min(count, (part + 1) * each)); });
}

} // namespace

void multiply(const left_factor& a,
              const planes& b,
              planes& out,
              const std::vector<int>* rows)
{
    out.resize(a.values.rows(), b.cols());
    out.clear();
    const double terms = rows != nullptr ? static_cast<double>(rows->size()) : b.rows();
    share_rows(
        a.threads, out.rows(), 1, terms * out.rows() * out.cols(), [&](int top, int end) {
            HWY_DYNAMIC_DISPATCH(forward_rows)(a, b, out, rows, top, end);
        });
}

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

const char* target_name() { return HWY_DYNAMIC_DISPATCH(this_target)(); }

} // namespace gr::jadce::kernels
#endif
