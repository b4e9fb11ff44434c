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

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
