// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/gram.h"

// 32-bit NEON has no doubles.
#if defined(__arm__)
#define HWY_COMPILE_ONLY_SCALAR
#endif
#include "kernels/targets.h"
#include <algorithm>
#include <array>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/gram.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using wide_tag = hn::CappedTag<double, 8>;
constexpr std::ptrdiff_t band = hn::MaxLanes(wide_tag());
constexpr int gram_tile = 4;

//! One band of rows of A A^H, for gram_tile columns. Each band of A is packed as its real
//! and its imaginary parts, column after column.
using gram_block = std::array<std::array<double, 2 * band>, gram_tile>;

gram_block multiply_bands(const double* left,
                          const std::array<const double*, gram_tile>& right,
                          int depth)
{
    gram_block block{};
    const wide_tag d;
    hn::Vec<wide_tag> re[gram_tile];
    hn::Vec<wide_tag> im[gram_tile];
    JADCE_UNROLL for (int j = 0; j < gram_tile; j++) { re[j] = im[j] = hn::Zero(d); }
    for (std::ptrdiff_t at = 0; at < 2 * band * depth; at += 2 * band) {
        const auto a_re = hn::LoadU(d, left + at);
        const auto a_im = hn::LoadU(d, left + at + band);
        JADCE_UNROLL for (int j = 0; j < gram_tile; j++)
        {
            const auto b_re = hn::Set(d, right[j][at]);
            const auto b_im = hn::Set(d, right[j][at + band]);
            re[j] = hn::MulAdd(a_re, b_re, hn::MulAdd(a_im, b_im, re[j]));
            im[j] = hn::MulAdd(a_im, b_re, hn::NegMulAdd(a_re, b_im, im[j]));
        }
    }
    JADCE_UNROLL for (int j = 0; j < gram_tile; j++)
    {
        hn::StoreU(re[j], d, block[j].data());
        hn::StoreU(im[j], d, block[j].data() + band);
    }
    return block;
}

void gram_lanes(const std::complex<double>* a,
                int rows,
                int cols,
                std::complex<double>* sum)
{
    constexpr int deepest = 128;
    const std::ptrdiff_t pitch = 2 * band * std::min(deepest, cols);
    std::vector<double> packed((rows + band - 1) / band * pitch);
    const auto row_of = [&](std::ptrdiff_t i) {
        return packed.data() + i / band * pitch + i % band;
    };
    for (std::ptrdiff_t first = 0; first < cols; first += deepest) {
        const int depth = std::min<int>(deepest, cols - first);
        for (std::ptrdiff_t k = 0; k < depth; k++) {
            for (int i = 0; i < rows; i++) {
                row_of(i)[2 * band * k] = a[(first + k) * rows + i].real();
                row_of(i)[2 * band * k + band] = a[(first + k) * rows + i].imag();
            }
        }
        for (std::ptrdiff_t col = 0; col < rows; col += gram_tile) {
            std::array<const double*, gram_tile> right{};
            for (int j = 0; j < gram_tile; j++) {
                right[j] = row_of(std::min<std::ptrdiff_t>(col + j, rows - 1));
            }
            for (std::ptrdiff_t top = col / band * band; top < rows; top += band) {
                const gram_block block = multiply_bands(row_of(top), right, depth);
                for (std::ptrdiff_t j = 0; j < gram_tile && col + j < rows; j++) {
                    for (std::ptrdiff_t i = 0; i < band && top + i < rows; i++) {
                        sum[(col + j) * rows + top + i] +=
                            std::complex<double>(block[j][i], block[j][band + i]);
                    }
                }
            }
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(gram_lanes);

void add_gram(const std::complex<double>* a, int rows, int cols, std::complex<double>* sum)
{
    HWY_DYNAMIC_DISPATCH(gram_lanes)(a, rows, cols, sum);
}

} // namespace gr::jadce::kernels
#endif
