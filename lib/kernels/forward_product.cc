// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/products.h"
#include "kernels/share_rows.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/forward_product.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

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

//! The columns of the result that a batch adds to, and those that hold the sum so far.
struct forward_sums {
    const float* from;
    float* to;
    std::ptrdiff_t imag;
    std::ptrdiff_t stride;
};

template <int Height, int Width, bool Squared>
HWY_INLINE void forward_tile(const column_batch& batch,
                             int offset,
                             std::ptrdiff_t row,
                             const forward_sums& sums)
{
    const tag d;
    const std::ptrdiff_t imag = sums.imag;
    const std::ptrdiff_t stride = sums.stride;
    const float* const start = sums.from + offset * stride + row;
    float* const corner = sums.to + offset * stride + row;
    vec re[Height][Width];
    vec im[Height][Width];
    JADCE_UNROLL for (int m = 0; m < Width; m++)
    {
        JADCE_UNROLL for (int i = 0; i < Height; i++)
        {
            re[i][m] = hn::Load(d, start + m * stride + i * lanes);
            im[i][m] = hn::Load(d, start + m * stride + i * lanes + imag);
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

template <int Height, int Width, bool Squared>
HWY_NOINLINE void forward_tiles(const column_batch& batch,
                                int offset,
                                std::ptrdiff_t row,
                                std::ptrdiff_t end,
                                forward_sums sums)
{
    for (; row < end; row += Height * lanes) {
        forward_tile<Height, Width, Squared>(batch, offset, row, sums);
    }
}

template <bool Squared>
void forward_batch(
    const column_batch& batch, const forward_sums& sums, int width, int top, int end)
{
    constexpr int height = has_32_registers ? 2 : 1;
    constexpr int widest = has_32_registers ? 6 : 5;
    const std::ptrdiff_t last =
        top + (end - top + lanes - 1) / (height * lanes) * height * lanes;
    // Runs side by side take turns, while their rows of A are in the cache.
    const std::ptrdiff_t step = width > widest ? height * lanes : last - top;
    for (std::ptrdiff_t row = top; row < last; row += step) {
        in_even_runs<widest>(width, [&](int m, auto length) {
            forward_tiles<height, length, Squared>(batch, m, row, row + step, sums);
        });
    }
    in_even_runs<widest>(width, [&](int m, auto length) {
        forward_tiles<1, length, Squared>(batch, m, last, end, sums);
    });
}

void forward_rows(const left_factor& a,
                  const planes& b,
                  const planes& addend,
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
                float scale = a.scale != nullptr ? a.scale[a.source(n)] : 1;
                scale *= a.squared ? scale : 1;
                batch.columns[k] = a.values.re(a.source(n));
                batch.upcoming[k] = a.values.re(
                    a.source(device(std::min(first + batch_columns + k, count - 1))));
                for (int m = 0; m < width; m++) {
                    batch.weights[k][m] = scale * b.get(n, col + m);
                }
            }
            (a.squared ? forward_batch<true>
                       : forward_batch<false>)(batch,
                                               { (first == 0 ? addend : out).re(col),
                                                 out.re(col),
                                                 out.padded(),
                                                 out.stride() },
                                               width,
                                               top,
                                               end);
        }
    }
}

const char* this_target() { return hwy::TargetName(HWY_TARGET); }

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(forward_rows);
HWY_EXPORT(this_target);

namespace {

void share_product(const left_factor& a,
                   const planes& b,
                   const planes& addend,
                   planes& out,
                   const std::vector<int>* rows)
{
    const double terms = rows != nullptr ? static_cast<double>(rows->size()) : b.rows();
    share_rows(
        a.threads, out.rows(), 1, terms * out.rows() * out.cols(), [&](int top, int end) {
            HWY_DYNAMIC_DISPATCH(forward_rows)(a, b, addend, out, rows, top, end);
        });
}

} // namespace

void multiply(const left_factor& a,
              const planes& b,
              planes& out,
              const std::vector<int>* rows)
{
    out.zero(a.values.rows(), b.cols());
    share_product(a, b, out, out, rows);
}

void multiply_add(const left_factor& a, const planes& b, const planes& addend, planes& out)
{
    if (b.rows() == 0) {
        out = addend;
        return;
    }
    out.resize(addend.rows(), addend.cols());
    share_product(a, b, addend, out, nullptr);
}

const char* target_name() { return HWY_DYNAMIC_DISPATCH(this_target)(); }

} // namespace gr::jadce::kernels
#endif
