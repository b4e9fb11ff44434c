// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/short_product.h"
#include "kernels/share_rows.h"
#include "kernels/targets.h"
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/short_product.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

// Lanes run along the columns of A, so no sum needs a reduction. A pair of integers times
// (b.re, b.im) gives the real part of a term, and times (b.im, -b.re) the imaginary part.

using whole_tag = hn::RebindToSigned<tag>;
using whole_vec = hn::Vec<whole_tag>;
constexpr int short_vectors = lanes == line_floats ? 1 : 2;
constexpr int widest_short_tile = (has_32_registers ? 24 : 12) / short_vectors;

HWY_INLINE whole_vec add_pairs(whole_vec a, whole_vec b, whole_vec sum)
{
#if HWY_TARGET == HWY_SCALAR
    const auto low = [](whole_vec pair) { return static_cast<std::int16_t>(pair.raw); };
    return sum + hn::Set(whole_tag(), low(a) * low(b) + (a.raw >> 16) * (b.raw >> 16));
#else
    const hn::Repartition<std::int16_t, whole_tag> halves;
    whole_vec rest = hn::Zero(whole_tag());
    const whole_vec first = hn::ReorderWidenMulAccumulate(
        whole_tag(), hn::BitCast(halves, a), hn::BitCast(halves, b), rest, rest);
    return in_register(sum + hn::RearrangeToOddPlusEven(first, rest));
#endif
}

template <int Width>
HWY_NOINLINE void short_tile(const short_job& job, int n, int first)
{
    const whole_tag d;
    whole_vec sums[Width][short_vectors];
    JADCE_UNROLL for (int i = 0; i < Width * short_vectors; i++)
    {
        sums[i / short_vectors][i % short_vectors] = hn::Zero(d);
    }
    const std::int32_t* left = job.a.pairs(n);
    const std::ptrdiff_t rows = job.a.rows();
    const std::int32_t* right = job.pairs + first;
    const std::ptrdiff_t step = 2 * job.out.cols();
    for (int row = 0; row < rows; row++, left += line_floats, right += step) {
        __builtin_prefetch(left + rows * line_floats, 0, 2);
        whole_vec a[short_vectors];
        JADCE_UNROLL for (int i = 0; i < short_vectors; i++)
        {
            a[i] = in_register(hn::Load(d, left + i * lanes));
        }
        JADCE_UNROLL for (int m = 0; m < Width; m++)
        {
            const whole_vec b = hn::Set(d, right[m]);
            JADCE_UNROLL for (int i = 0; i < short_vectors; i++)
            {
                sums[m][i] = add_pairs(a[i], b, sums[m][i]);
            }
        }
    }
    JADCE_UNROLL for (int m = 0; m < Width; m++)
    {
        const int col = (first + m) / 2;
        const std::ptrdiff_t at = n + (first + m) % 2 * job.out.padded();
        float* const to = job.out.re(col) + at;
        const float* const from =
            job.addend != nullptr ? job.addend->re(col) + at : nullptr;
        __builtin_prefetch(to + line_floats, 1, 2);
        __builtin_prefetch((from != nullptr ? from : to) + line_floats, 0, 2);
        JADCE_UNROLL for (int i = 0; i < short_vectors; i++)
        {
            store(hn::MulAdd(hn::ConvertTo(tag(), sums[m][i]) *
                                 load(job.a.units() + n + i * lanes),
                             hn::Set(tag(), job.units[col]),
                             from != nullptr ? load(from + i * lanes) : splat(0)),
                  to + i * lanes);
        }
    }
}

void short_rows(const short_job& job, int top, int end)
{
    for (int n = top; n < end; n += short_vectors * lanes) {
        in_even_runs<widest_short_tile>(2 * job.out.cols(), [&](int first, auto width) {
            short_tile<width>(job, n, first);
        });
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {
namespace {

// Rounding adds at most 0.71 for each root of a row to a norm, so that the product of two
// stays under 2^31 at any length that a model allows.
constexpr double largest_norm = 32767;

//! Calls put(row, re, im) with a column's integers, and returns what they count in.
template <typename Put>
float round_column(const planes& values, int col, Put put)
{
    const float* const re = values.re(col);
    const float* const im = values.im(col);
    double energy = 0;
    for (int row = 0; row < values.rows(); row++) {
        energy += double{ re[row] } * re[row] + double{ im[row] } * im[row];
    }
    // A column that is not finite gets zeros, and passes that on through its unit.
    const double unit = std::sqrt(energy) / largest_norm;
    const bool usable = unit > 0 && std::isfinite(unit);
    const auto rounded = [&, scale = usable ? 1 / unit : 0](float value) {
        return usable ? static_cast<int>(scale * value + (largest_norm + 1.5)) -
                            static_cast<int>(largest_norm + 1)
                      : 0;
    };
    for (int row = 0; row < values.rows(); row++) {
        put(row, rounded(re[row]), rounded(im[row]));
    }
    return static_cast<float>(unit);
}

std::int32_t paired(int low, int high) { return high * 0x10000 + (low & 0xffff); }

} // namespace

short_factor::short_factor(const left_factor& a)
    : d_rows(a.values.rows()),
      d_cols(a.cols()),
      d_lines(static_cast<std::size_t>(round_to_line(d_cols)) / line_floats * d_rows,
              line{}),
      d_units(padded_column(d_cols))
{
    for (int n = 0; n < d_cols; n++) {
        line* const lines = &d_lines[static_cast<std::size_t>(n / line_floats) * d_rows];
        d_units[n] = round_column(a.values, a.source(n), [&](int row, int re, int im) {
            lines[row].pairs[n % line_floats] = paired(re, im);
        });
        d_units[n] *= a.scale != nullptr ? a.scale[a.source(n)] : 1;
    }
}

HWY_EXPORT(short_rows);

void multiply_adjoint(const short_factor& a,
                      const planes& b,
                      planes& out,
                      const planes* addend,
                      team* threads)
{
    const std::size_t step = 2 * static_cast<std::size_t>(b.cols());
    thread_local std::vector<std::int32_t> pairs;
    thread_local std::vector<float> units;
    pairs.resize(step * b.rows());
    units.resize(b.cols());
    for (std::size_t m = 0; m < units.size(); m++) {
        units[m] = round_column(b, static_cast<int>(m), [&](int row, int re, int im) {
            pairs[row * step + 2 * m] = paired(re, im);
            pairs[row * step + 2 * m + 1] = paired(im, -re);
        });
    }
    out.resize(a.cols(), b.cols());
    const short_job job{ a, pairs.data(), units.data(), addend, out };
    const double terms = b.rows() / 2.0;
    share_rows(
        threads, out.rows(), 2, terms * out.rows() * out.cols(), [&](int top, int end) {
            HWY_DYNAMIC_DISPATCH(short_rows)(job, top, end);
        });
}

} // namespace gr::jadce::kernels
#endif
