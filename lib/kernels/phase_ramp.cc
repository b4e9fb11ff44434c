// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/phase_ramp.h"
#include <cmath>

// 32-bit NEON has no doubles.
#if defined(__arm__)
#define HWY_COMPILE_ONLY_SCALAR
#endif
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/phase_ramp.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

//! Whole cycles are removed in double precision, so a float holds any phase to 1e-7.
HWY_INLINE vec reduced_phases(const double* turns, double value)
{
    const hn::CappedTag<double, lanes> wide;
    const hn::Rebind<float, decltype(wide)> narrow;
    alignas(64) std::array<float, lanes> phases;
    JADCE_UNROLL for (std::size_t i = 0; i < lanes; i += hn::MaxLanes(wide))
    {
        const auto cycles = hn::LoadU(wide, turns + i) * hn::Set(wide, value);
        const auto radians = (cycles - hn::Round(cycles)) * hn::Set(wide, 2 * M_PI);
        hn::StoreU(hn::DemoteTo(narrow, radians), narrow, phases.data() + i);
    }
    return load(phases.data());
}

void ramp_lanes(const double* turns,
                double value,
                const columns_from& in,
                int count,
                planes& out,
                int first)
{
    const int end = out.padded();
    for (int i = 0; i < end; i += lanes) {
        const vec phases = reduced_phases(turns + i, value);
        const vec cosine = hn::Cos(tag(), phases);
        const vec sine = hn::Sin(tag(), phases);
        for (int m = 0; m < count; m++) {
            const vec re = load(in.values.re(in.first + m) + i);
            const vec im = load(in.values.im(in.first + m) + i);
            store(hn::NegMulAdd(im, sine, re * cosine), out.re(first + m) + i);
            store(hn::MulAdd(re, sine, im * cosine), out.im(first + m) + i);
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(ramp_lanes);

void apply_ramp(const double* turns,
                double value,
                const columns_from& in,
                int count,
                planes& out,
                int first)
{
    HWY_DYNAMIC_DISPATCH(ramp_lanes)(turns, value, in, count, out, first);
}

} // namespace gr::jadce::kernels
#endif
