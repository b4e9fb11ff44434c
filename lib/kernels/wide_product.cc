// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/wide_product.h"
#include "base/interrupt.h"

// 32-bit NEON has no doubles.
#if defined(__arm__)
#define HWY_COMPILE_ONLY_SCALAR
#endif
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/wide_product.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

// Lanes run down the columns of A, with real and imaginary parts interleaved. The parts of
// B are broadcast into separate sums, which are crossed once at the end.

using wide_tag = hn::CappedTag<double, 8>;
using wide_vec = hn::Vec<wide_tag>;
constexpr std::ptrdiff_t wide_lanes = hn::MaxLanes(wide_tag());
constexpr int panel_vectors = 2;
constexpr int panel_rows = panel_vectors * wide_lanes / 2;
constexpr int panel_depth = 128; // 16 kB, which stays in the first cache
constexpr int block_cols = 96;   // of B over that depth: 200 kB, for the second cache
// Entries so far apart lie on pages of their own, and may compete for the same cache sets.
constexpr int far_step = 256;

//! Some rows of A, over a stretch of its columns.
struct wide_panel {
    const double* values;
    std::ptrdiff_t step;
    int top;
    int rows;
    int depth;
};

//! Adds by_re + j by_im to the first `rows` entries of `to`.
HWY_INLINE void add_crossed(
    const wide_job& job, const wide_vec* by_re, const wide_vec* by_im, int rows, double* to)
{
    const wide_tag d;
    const double turn = job.b.conjugated ? -job.scale : job.scale;
#if HWY_TARGET != HWY_SCALAR
    if (rows == panel_rows) {
        const wide_vec signs = hn::OddEven(hn::Set(d, turn), hn::Set(d, -turn));
        JADCE_UNROLL for (int i = 0; i < panel_vectors; i++)
        {
            const wide_vec sum = hn::MulAdd(
                by_re[i], hn::Set(d, job.scale), hn::LoadU(d, to + i * wide_lanes));
            hn::StoreU(
                hn::MulAdd(hn::Reverse2(d, by_im[i]), signs, sum), d, to + i * wide_lanes);
        }
        return;
    }
#endif
    std::array<double, 2 * panel_rows> re;
    std::array<double, 2 * panel_rows> im;
    JADCE_UNROLL for (int i = 0; i < panel_vectors; i++)
    {
        hn::StoreU(by_re[i], d, re.data() + i * wide_lanes);
        hn::StoreU(by_im[i], d, im.data() + i * wide_lanes);
    }
    for (int i = 0; i < 2 * rows; i += 2) {
        to[i] += job.scale * re[i] - turn * im[i + 1];
        to[i + 1] += job.scale * re[i + 1] + turn * im[i];
    }
}

template <int Width>
HWY_NOINLINE void wide_tile(const wide_job& job, const wide_panel& panel, int col)
{
    const wide_tag d;
    wide_vec by_re[Width][panel_vectors];
    wide_vec by_im[Width][panel_vectors];
    JADCE_UNROLL for (int j = 0; j < Width; j++)
    {
        JADCE_UNROLL for (int i = 0; i < panel_vectors; i++)
        {
            by_re[j][i] = by_im[j][i] = hn::Zero(d);
        }
    }
    const double* left = panel.values;
    const auto* right = reinterpret_cast<const double*>(job.b.data + col * job.b.col_step);
    const std::ptrdiff_t across = 2 * job.b.col_step;
    for (int k = 0; k < panel.depth; k++, left += panel.step, right += 2 * job.b.row_step) {
        wide_vec a[panel_vectors];
        JADCE_UNROLL for (int i = 0; i < panel_vectors; i++)
        {
            a[i] = hn::LoadU(d, left + i * wide_lanes);
        }
        JADCE_UNROLL for (int j = 0; j < Width; j++)
        {
            const wide_vec re = hn::Set(d, right[j * across]);
            const wide_vec im = hn::Set(d, right[j * across + 1]);
            JADCE_UNROLL for (int i = 0; i < panel_vectors; i++)
            {
                by_re[j][i] = hn::MulAdd(a[i], re, by_re[j][i]);
                by_im[j][i] = hn::MulAdd(a[i], im, by_im[j][i]);
            }
        }
    }
    JADCE_UNROLL for (int j = 0; j < Width; j++)
    {
        add_crossed(
            job,
            by_re[j],
            by_im[j],
            panel.rows,
            reinterpret_cast<double*>(job.out + (col + j) * job.out_step + panel.top));
    }
}

#if HWY_TARGET != HWY_SCALAR
//! A tile of A^H B as inner products, with lanes down the depth.
template <int Height, int Width>
HWY_NOINLINE void inner_tile(const wide_job& job, int top, int col)
{
    const wide_tag d;
    wide_vec straight[Height][Width];
    wide_vec crossed[Height][Width];
    JADCE_UNROLL for (int i = 0; i < Height * Width; i++)
    {
        straight[i / Width][i % Width] = crossed[i / Width][i % Width] = hn::Zero(d);
    }
    const auto* left = reinterpret_cast<const double*>(job.a.data + top * job.a.row_step);
    const auto* right = reinterpret_cast<const double*>(job.b.data + col * job.b.col_step);
    const auto add = [&](std::ptrdiff_t at, auto keep) HWY_ATTR {
        wide_vec a[Height];
        JADCE_UNROLL for (int i = 0; i < Height; i++)
        {
            a[i] = keep(hn::LoadU(d, left + 2 * i * job.a.row_step + at));
        }
        JADCE_UNROLL for (int j = 0; j < Width; j++)
        {
            const wide_vec b =
                in_register(hn::LoadU(d, right + 2 * j * job.b.col_step + at));
            const wide_vec swapped = hn::Reverse2(d, b);
            JADCE_UNROLL for (int i = 0; i < Height; i++)
            {
                straight[i][j] = hn::MulAdd(a[i], b, straight[i][j]);
                crossed[i][j] = hn::MulAdd(a[i], swapped, crossed[i][j]);
            }
        }
    };
    const std::ptrdiff_t last = 2 * job.depth - wide_lanes;
    std::ptrdiff_t at = 0;
    for (; at < last; at += wide_lanes) {
        add(at, [](wide_vec a) HWY_ATTR { return a; });
    }
    // The last vector ends with the column, and may overlap the one before it.
    add(last, [&](wide_vec a) HWY_ATTR {
        return hn::IfThenZeroElse(hn::FirstN(d, at - last), a);
    });
    JADCE_UNROLL for (int i = 0; i < Height * Width; i++)
    {
        const wide_vec im = crossed[i / Width][i % Width];
        job.out[(col + i % Width) * job.out_step + top + i / Width] +=
            job.scale * std::complex<double>(
                            hn::GetLane(hn::SumOfLanes(d, straight[i / Width][i % Width])),
                            hn::GetLane(hn::SumOfLanes(d, hn::OddEven(hn::Neg(im), im))));
    }
}

//! Tall matrices need no packing, which would cost more than a product of few columns.
bool suits_inner_products(const wide_job& job)
{
    constexpr int least_depth = 96;         // to outweigh the sums over the lanes
    constexpr double most_entries = 0x1p16; // of B: 1 MB, which stays in the second cache
    return job.a.conjugated && job.a.col_step == 1 && !job.b.conjugated &&
           job.b.row_step == 1 && job.depth >= least_depth &&
           static_cast<double>(job.depth) * job.cols <= most_entries;
}
#endif

//! For a depth of at most one panel.
void add_panels(const wide_job& job)
{
    constexpr int widest = has_32_registers ? 6 : 3;
    const wide_factor& a = job.a;
    const double sign = a.conjugated ? -1 : 1;
    const bool is_far_flung = a.col_step >= far_step && job.cols > 4 * widest;
    alignas(64) std::array<double, 2 * panel_rows * panel_depth> packed;
    for (int top = 0; top < job.rows; top += panel_rows) {
        const auto* corner = reinterpret_cast<const double*>(a.data + top * a.row_step);
        wide_panel panel{
            corner, 2 * a.col_step, top, std::min(panel_rows, job.rows - top), job.depth
        };
        if (panel.rows < panel_rows) {
            std::fill_n(packed.begin(), 2 * panel_rows * panel.depth, 0);
        }
        if (panel.rows < panel_rows || a.row_step != 1 || a.conjugated || is_far_flung) {
            for (std::ptrdiff_t k = 0; k < panel.depth; k++) {
                for (std::ptrdiff_t i = 0; i < panel.rows; i++) {
                    const double* entry = corner + 2 * (i * a.row_step + k * a.col_step);
                    packed[2 * (k * panel_rows + i)] = entry[0];
                    packed[2 * (k * panel_rows + i) + 1] = sign * entry[1];
                }
            }
            panel.values = packed.data();
            panel.step = 2 * panel_rows;
        }
        in_even_runs<widest>(
            job.cols, [&](int col, auto width) { wide_tile<width>(job, panel, col); });
    }
}

void wide_product_lanes(const wide_job& job)
{
#if HWY_TARGET != HWY_SCALAR
    if (suits_inner_products(job)) {
        in_even_runs<has_32_registers ? 4 : 2>(job.rows, [&](int top, auto height) {
            in_even_runs<2>(job.cols, [&](int col, auto width) {
                inner_tile<decltype(height)::value, width>(job, top, col);
            });
            allow_interrupt_after(static_cast<double>(height) * job.cols * job.depth);
        });
        return;
    }
#endif
    thread_local std::vector<std::complex<double>> gathered;
    for (int first = 0; first < job.depth; first += panel_depth) {
        for (int left = 0; left < job.cols; left += block_cols) {
            wide_job block = job;
            block.depth = std::min(panel_depth, job.depth - first);
            block.cols = std::min(block_cols, job.cols - left);
            block.a.data += first * job.a.col_step;
            block.b.data += first * job.b.row_step + left * job.b.col_step;
            block.out += left * job.out_step;
            if (job.b.row_step >= far_step && job.rows > 4 * panel_rows) {
                gathered.resize(static_cast<std::size_t>(block.depth) * block.cols);
                for (std::ptrdiff_t k = 0; k < block.depth; k++) {
                    for (std::ptrdiff_t j = 0; j < block.cols; j++) {
                        gathered[j * block.depth + k] =
                            block.b.data[k * job.b.row_step + j * job.b.col_step];
                    }
                }
                block.b = { gathered.data(), 1, block.depth, job.b.conjugated };
            }
            add_panels(block);
            allow_interrupt_after(static_cast<double>(block.rows) * block.cols *
                                  block.depth);
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(wide_product_lanes);

namespace {

void add_plainly(const wide_job& job)
{
    const auto entry = [](const wide_factor& of, std::ptrdiff_t row, std::ptrdiff_t col) {
        const std::complex<double> value = of.data[row * of.row_step + col * of.col_step];
        return of.conjugated ? std::conj(value) : value;
    };
    for (std::ptrdiff_t j = 0; j < job.cols; j++) {
        for (std::ptrdiff_t i = 0; i < job.rows; i++) {
            std::complex<double> total = 0;
            for (std::ptrdiff_t k = 0; k < job.depth; k++) {
                total += entry(job.a, i, k) * entry(job.b, k, j);
            }
            job.out[j * job.out_step + i] += job.scale * total;
        }
    }
}

} // namespace

void add_wide_product(const wide_job& job)
{
    constexpr double fewest_terms = 24; // that pay for packing a panel
    if (static_cast<double>(job.rows) * job.cols * job.depth < fewest_terms) {
        add_plainly(job);
        return;
    }
    HWY_DYNAMIC_DISPATCH(wide_product_lanes)(job);
}

} // namespace gr::jadce::kernels
#endif
