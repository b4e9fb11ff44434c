// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/row_matrices.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/row_matrices.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

//! Gauss-Jordan sweeps, which keep the matrix Hermitian and end at minus its inverse.
//! The identity in the matrix makes every pivot at least 1.
HWY_INLINE vec sweep_all(complex_lanes* a, complex_lanes* column, int size)
{
    vec log_det = splat(0);
    for (int k = 0; k < size; k++) {
        const vec pivot = hn::Max(a[triangle(k, k)].re, splat(1));
        const vec inverse = splat(1) / pivot;
        log_det += hn::Log(tag(), pivot);
        for (int i = 0; i < size; i++) {
            column[i] = i >= k ? a[triangle(i, k)] : conjugate(a[triangle(k, i)]);
        }
        for (int i = 0; i < size; i++) {
            const complex_lanes factor = scaled(column[i], hn::Neg(inverse));
            complex_lanes* const row = a + triangle(i);
            for (int j = 0; j <= i; j++) {
                row[j] = add_product(row[j], factor, column[j]);
            }
        }
        for (int i = 0; i < size; i++) {
            const complex_lanes value = scaled(column[i], inverse);
            a[i >= k ? triangle(i, k) : triangle(k, i)] = i >= k ? value : conjugate(value);
        }
        a[triangle(k, k)] = { hn::Neg(inverse), splat(0) };
    }
    return log_det;
}

void invert_lanes(planes& matrices, const planes& scales, float* log_det)
{
    const int size = scales.cols();
    planes scratch(static_cast<int>(lanes * (triangle(size) + size)), 1);
    auto* const a = reinterpret_cast<complex_lanes*>(scratch.re(0));
    for (int row = 0; row < matrices.rows(); row += lanes) {
        for (int i = 0; i < size; i++) {
            for (int j = 0; j <= i; j++) {
                const vec scale = load(scales.re(i) + row) * load(scales.re(j) + row);
                a[triangle(i, j)] = scaled(entry(matrices, row, triangle(i, j)), scale);
            }
            a[triangle(i, i)].re += splat(1);
        }
        store(sweep_all(a, a + triangle(size), size), log_det + row);
        for (int i = 0; i < size; i++) {
            a[triangle(i, i)].im = splat(0);
            for (int j = 0; j <= i; j++) {
                const vec scale = load(scales.re(i) + row) * load(scales.re(j) + row);
                put(scaled(a[triangle(i, j)], hn::Neg(scale)),
                    matrices,
                    row,
                    triangle(i, j));
            }
        }
    }
}

void apply_lanes(const planes& matrices, const planes& vectors, planes& out)
{
    for (int row = 0; row < vectors.rows(); row += lanes) {
        for (int i = 0; i < vectors.cols(); i++) {
            complex_lanes total{ splat(0), splat(0) };
            for (int j = 0; j < vectors.cols(); j++) {
                const complex_lanes mirrored =
                    j <= i ? conjugate(entry(matrices, row, triangle(i, j)))
                           : entry(matrices, row, triangle(j, i));
                total = add_product(total, entry(vectors, row, j), mirrored);
            }
            put(total, out, row, i);
        }
    }
}

void outer_lanes(planes& matrices, const float* a, const planes& vectors, const float* b)
{
    for (int i = 0; i < vectors.cols(); i++) {
        for (int j = 0; j <= i; j++) {
            for (int row = 0; row < vectors.rows(); row += lanes) {
                put(add_product(scaled(entry(matrices, row, triangle(i, j)), load(a + row)),
                                scaled(entry(vectors, row, i), load(b + row)),
                                entry(vectors, row, j)),
                    matrices,
                    row,
                    triangle(i, j));
            }
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(invert_lanes);
HWY_EXPORT(apply_lanes);
HWY_EXPORT(outer_lanes);

void invert_shifted(planes& matrices, const planes& scales, float* log_det)
{
    HWY_DYNAMIC_DISPATCH(invert_lanes)(matrices, scales, log_det);
}

void apply_each(const planes& matrices, const planes& vectors, planes& out)
{
    out.resize(vectors.rows(), vectors.cols());
    HWY_DYNAMIC_DISPATCH(apply_lanes)(matrices, vectors, out);
}

void add_outer(planes& matrices, const float* a, const planes& vectors, const float* b)
{
    HWY_DYNAMIC_DISPATCH(outer_lanes)(matrices, a, vectors, b);
}

} // namespace gr::jadce::kernels
#endif
