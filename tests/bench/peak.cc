// SPDX-License-Identifier: GPL-3.0-or-later
#include "peak.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "peak.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

double burn_lanes(float* sink)
{
    constexpr int chains = 12; // more than latency times ports on any current core
    constexpr int rounds = 20000;
    const vec a = splat(*sink);
    const vec b = splat(1e-9);
    vec sums[chains];
    JADCE_UNROLL for (int i = 0; i < chains; i++) { sums[i] = splat(i); }
    for (int round = 0; round < rounds; round++) {
        JADCE_UNROLL for (auto& chain : sums) { chain = hn::MulAdd(a, b, chain); }
    }
    vec total = a;
    JADCE_UNROLL for (const auto& chain : sums) { total += chain; }
    *sink = static_cast<float>(1 + 1e-9 * sum(total));
    return 2.0 * chains * rounds * lanes;
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(burn_lanes);

double burn_multiply_adds(float* sink) { return HWY_DYNAMIC_DISPATCH(burn_lanes)(sink); }

} // namespace gr::jadce::kernels
#endif
