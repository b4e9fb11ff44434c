// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/lmmse.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lmmse.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

constexpr int tile = has_32_registers ? 3 : 2;
constexpr int solved_together = has_32_registers ? 6 : 3;

constexpr int padded_size(int size) { return (size + tile - 1) / tile * tile; }

//! Subtracts conj(a) * b, so that it serves Cholesky's rows too.
HWY_INLINE complex_lanes take_product(complex_lanes c, complex_lanes a, complex_lanes b)
{
    return { hn::NegMulAdd(a.re, b.re, hn::NegMulAdd(a.im, b.im, c.re)),
             hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, c.im)) };
}

HWY_INLINE complex_lanes held(complex_lanes a)
{
    return { in_register(a.re), in_register(a.im) };
}

//! A tile of conj(C), from entry (i, j) on.
HWY_NOINLINE void covariance_tile(
    const complex_lanes* gains, int count, int pitch, int i, int j, complex_lanes* out)
{
    complex_lanes sums[tile][tile];
    JADCE_UNROLL for (int n = 0; n < tile * tile; n++)
    {
        sums[n / tile][n % tile] = no_lanes();
    }
    for (int k = 0; k < count; k++, gains += pitch) {
        complex_lanes right[tile];
        JADCE_UNROLL for (int b = 0; b < tile; b++) { right[b] = held(gains[j + b]); }
        JADCE_UNROLL for (int a = 0; a < tile; a++)
        {
            const complex_lanes left = held(gains[i + a]);
            JADCE_UNROLL for (int b = 0; b < tile; b++)
            {
                sums[a][b] = add_product(sums[a][b], right[b], left);
            }
        }
    }
    JADCE_UNROLL for (int n = 0; n < tile * tile; n++)
    {
        out[(i + n / tile) * pitch + j + n % tile] = sums[n / tile][n % tile];
    }
}

//! Forward substitution on entries `first` to `end` of Count vectors. `root` holds the
//! conjugate of the factor, with its diagonal inverted.
template <int Count>
HWY_NOINLINE void
substitute(const complex_lanes* root, int pitch, int first, int end, complex_lanes* vectors)
{
    for (int i = first; i < end; i++) {
        const complex_lanes* const row = root + i * pitch;
        complex_lanes sums[Count];
        JADCE_UNROLL for (int v = 0; v < Count; v++) { sums[v] = vectors[v * pitch + i]; }
        for (int j = 0; j < i; j++) {
            const complex_lanes factor = held(row[j]);
            JADCE_UNROLL for (int v = 0; v < Count; v++)
            {
                sums[v] = take_product(sums[v], factor, held(vectors[v * pitch + j]));
            }
        }
        JADCE_UNROLL for (int v = 0; v < Count; v++)
        {
            vectors[v * pitch + i] = scaled(sums[v], row[i].re);
        }
    }
}

//! Each row of conj(C) becomes that of the conjugate factor, by substitution on those
//! above.
void factorise(complex_lanes* root, int size, int pitch)
{
    in_even_runs<solved_together>(size, [&](int top, auto count) {
        substitute<count>(root, pitch, 0, top, root + top * pitch);
        for (int i = top; i < top + count; i++) {
            complex_lanes* const row = root + i * pitch;
            substitute<1>(root, pitch, top, i, row);
            vec taken = splat(0);
            for (int j = 0; j < i; j++) {
                taken = add_power(taken, row[j]);
            }
            // The identity in C makes every pivot at least 1.
            row[i].re =
                splat(1) / hn::Sqrt(splat(1) + hn::Max(row[i].re - taken, splat(0)));
        }
    });
}

void filter_lanes(const planes& heard,
                  int first,
                  int period,
                  lmmse_sender* senders,
                  int count,
                  planes& scratch)
{
    const int size = heard.cols();
    const int chips = senders[0].factors.cols();
    const int antennas = size / chips;
    const int pitch = padded_size(size) | 1; // odd, so that rows share no cache sets
    const int needed = static_cast<int>(lanes) * pitch * (pitch + count + 1);
    if (scratch.rows() < needed) {
        scratch.resize(needed, 1);
    }
    auto* const root = reinterpret_cast<complex_lanes*>(scratch.re(0));
    complex_lanes* const y = root + pitch * pitch;
    complex_lanes* const gains = y + pitch;
    for (int row = first; row < std::min(first + line_floats, heard.rows()); row += lanes) {
        for (int i = 0; i < size; i++) {
            y[i] = entry(heard, row, i);
        }
        for (int k = 0; k < count; k++) {
            complex_lanes* const own = gains + k * pitch;
            for (int chip = 0, i = 0; chip < chips; chip++) {
                const complex_lanes factor = entry(senders[k].factors, row, chip);
                for (int m = 0; m < antennas; m++, i++) {
                    own[i] = times(factor, entry(senders[k].channel, row % period, i));
                }
            }
            std::fill(own + size, own + pitch, no_lanes());
        }
        for (int i = 0; i < size; i += tile) {
            for (int j = 0; j <= i; j += tile) {
                covariance_tile(gains, count, pitch, i, j, root);
            }
        }
        factorise(root, size, pitch);
        in_even_runs<solved_together>(count + 1, [&](int top, auto length) {
            substitute<length>(root, pitch, 0, size, y + top * pitch);
            for (int k = std::max(top - 1, 0); k < top - 1 + length; k++) {
                complex_lanes total = no_lanes();
                vec energy = splat(0);
                for (int i = 0; i < size; i++) {
                    total = add_product(total, y[i], gains[k * pitch + i]);
                    energy = add_power(energy, gains[k * pitch + i]);
                }
                put(total, senders[k].filtered, row, 0);
                store(energy, senders[k].filtered.re(1) + row);
            }
        });
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(filter_lanes);

void filter_symbols(const planes& heard,
                    int first,
                    int period,
                    lmmse_sender* senders,
                    int count,
                    planes& scratch)
{
    HWY_DYNAMIC_DISPATCH(filter_lanes)(heard, first, period, senders, count, scratch);
}

} // namespace gr::jadce::kernels
#endif
