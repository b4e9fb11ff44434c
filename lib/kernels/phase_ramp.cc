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

//! The columns to turn. A vector's store may alias the planes' own sizes, but not these.
struct ramp_columns {
    ramp_columns(const columns_from& in, int columns, planes& out, int first)
        : from(in.values.re(in.first)),
          to(out.re(first)),
          from_stride(in.values.stride()),
          to_stride(out.stride()),
          from_imag(in.values.padded()),
          to_imag(out.padded()),
          count(columns)
    {
    }

    const float* from;
    float* to;
    std::ptrdiff_t from_stride;
    std::ptrdiff_t to_stride;
    int from_imag;
    int to_imag;
    int count;
};

//! Turns one vector of rows, from row `i`.
HWY_INLINE void turn_rows(vec cosine, vec sine, int i, const ramp_columns& all)
{
    for (int m = 0; m < all.count; m++) {
        const float* const from = all.from + m * all.from_stride + i;
        float* const to = all.to + m * all.to_stride + i;
        const vec re = load(from);
        const vec im = load(from + all.from_imag);
        store(hn::NegMulAdd(im, sine, re * cosine), to);
        store(hn::MulAdd(re, sine, im * cosine), to + all.to_imag);
    }
}

void ramp_lanes(const double* turns,
                double value,
                const columns_from& in,
                int count,
                planes& out,
                int first)
{
    const ramp_columns all(in, count, out, first);
    const int end = out.padded();
    for (int i = 0; i < end; i += lanes) {
        const vec phases = reduced_phases(turns + i, value);
        turn_rows(hn::Cos(tag(), phases), hn::Sin(tag(), phases), i, all);
    }
}

// A row's phasor is that of its lane in the first vector, times that of its vector.
void even_ramp_lanes(const double* turns,
                     double value,
                     const columns_from& in,
                     int count,
                     planes& out,
                     int first)
{
    const ramp_columns all(in, count, out, first);
    const int end = out.padded();
    const int last = out.rows() - 1;
    const double step = (turns[last] - turns[0]) / last;
    const vec phases = reduced_phases(turns, value);
    const vec cosine = hn::Cos(tag(), phases);
    const vec sine = hn::Sin(tag(), phases);
    constexpr int width = lanes;
    std::array<double, lanes> moves;
    alignas(64) std::array<float, lanes> cosines;
    alignas(64) std::array<float, lanes> sines;
    for (int top = 0; top < end; top += width * width) {
        for (int k = 0; k < width; k++) {
            moves[k] = (top + k * width) * step;
        }
        const vec moved = reduced_phases(moves.data(), value);
        store(hn::Cos(tag(), moved), cosines.data());
        store(hn::Sin(tag(), moved), sines.data());
        for (int k = 0, i = top; k < width && i < end; k++, i += width) {
            const vec re = splat(cosines[k]);
            const vec im = splat(sines[k]);
            turn_rows(hn::NegMulAdd(sine, im, cosine * re),
                      hn::MulAdd(cosine, im, sine * re),
                      i,
                      all);
        }
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(ramp_lanes);
HWY_EXPORT(even_ramp_lanes);

void apply_even_ramp(const double* turns,
                     double value,
                     const columns_from& in,
                     int count,
                     planes& out,
                     int first)
{
    HWY_DYNAMIC_DISPATCH(even_ramp_lanes)(turns, value, in, count, out, first);
}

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
