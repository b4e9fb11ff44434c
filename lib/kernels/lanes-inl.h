// SPDX-License-Identifier: GPL-3.0-or-later
// Included once for each target, as Highway's own -inl.h headers are.
#if defined(JADCE_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef JADCE_LANES_INL_H
#undef JADCE_LANES_INL_H
#else
#define JADCE_LANES_INL_H
#endif

#include "kernels/planes.h"
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using tag = hn::CappedTag<float, line_floats>;
using vec = hn::Vec<tag>;
constexpr std::ptrdiff_t lanes = hn::MaxLanes(tag());

HWY_API vec splat(double value) { return hn::Set(tag(), static_cast<float>(value)); }
HWY_API vec load(const float* from) { return hn::LoadU(tag(), from); }
HWY_API void store(vec value, float* to) { hn::StoreU(value, tag(), to); }
HWY_API double sum(vec value) { return hn::GetLane(hn::SumOfLanes(tag(), value)); }

//! Without this, GCC for x86 loads a value again for each use, and spills sums.
template <typename Vector>
HWY_INLINE Vector in_register(Vector value)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    asm("" : "+v"(value.raw));
#endif
    return value;
}

struct complex_lanes {
    vec re;
    vec im;
};

HWY_INLINE complex_lanes entry(const planes& from, int row, int col)
{
    return { load(from.re(col) + row), load(from.im(col) + row) };
}

HWY_INLINE void put(complex_lanes value, planes& to, int row, int col)
{
    store(value.re, to.re(col) + row);
    store(value.im, to.im(col) + row);
}

HWY_INLINE complex_lanes conjugate(complex_lanes a) { return { a.re, hn::Neg(a.im) }; }
HWY_INLINE complex_lanes scaled(complex_lanes a, vec b) { return { a.re * b, a.im * b }; }

//! c + a conj(b)
HWY_INLINE complex_lanes add_product(complex_lanes c, complex_lanes a, complex_lanes b)
{
    return { hn::MulAdd(a.re, b.re, hn::MulAdd(a.im, b.im, c.re)),
             hn::MulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, c.im)) };
}

//! c + a b
HWY_INLINE complex_lanes add_plain(complex_lanes c, complex_lanes a, complex_lanes b)
{
    return { hn::MulAdd(a.re, b.re, hn::NegMulAdd(a.im, b.im, c.re)),
             hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im)) };
}

HWY_INLINE complex_lanes times(complex_lanes a, complex_lanes b)
{
    return { hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im) };
}

//! c + |a|^2
HWY_INLINE vec add_power(vec c, complex_lanes a)
{
    return hn::MulAdd(a.re, a.re, hn::MulAdd(a.im, a.im, c));
}

HWY_INLINE complex_lanes no_lanes() { return { splat(0), splat(0) }; }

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

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
