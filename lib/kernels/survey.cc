// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/survey.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/survey.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

//! Count vectors of each group side by side, as each running result waits for the last.
template <int Count>
HWY_NOINLINE void survey_strip(const survey_job& job, std::ptrdiff_t first)
{
    const std::ptrdiff_t width = 2 * job.antennas * survey_rows;
    const float* const last = job.samples + 2 * job.antennas * job.rows - width;
    const vec scale = splat(job.scale);
    const auto power_at = [&](const float* group, std::ptrdiff_t lane, vec parts) HWY_ATTR {
        const vec own = scale * parts;
#if HWY_TARGET == HWY_SCALAR
        const vec other = scale * load(group + (lane ^ 1));
#else
        static_cast<void>(group + lane);
        const vec other = hn::Reverse2(tag(), own);
#endif
        return hn::MulAdd(own, own, other * other);
    };
    vec highest[Count];
    vec lowest[Count];
    vec peak[Count];
    vec energy[Count];
    JADCE_UNROLL for (int i = 0; i < Count; i++)
    {
        highest[i] = lowest[i] = load(last + first + i * lanes);
        peak[i] = energy[i] = power_at(last, first + i * lanes, highest[i]);
    }
    for (const float* group = job.samples; group < last; group += width) {
        JADCE_UNROLL for (int i = 0; i < Count; i++)
        {
            const vec parts = in_register(load(group + first + i * lanes));
            const vec power = power_at(group, first + i * lanes, parts);
            highest[i] = hn::Max(highest[i], parts);
            lowest[i] = hn::Min(lowest[i], parts);
            peak[i] = hn::Max(peak[i], power);
            energy[i] += power;
        }
    }
    JADCE_UNROLL for (int i = 0; i < Count; i++)
    {
        store(highest[i], job.highest + first + i * lanes);
        store(lowest[i], job.lowest + first + i * lanes);
        store(peak[i], job.peak + first + i * lanes);
        store(energy[i], job.energy + first + i * lanes);
    }
}

void survey_lanes(const survey_job& job)
{
    const auto vectors = static_cast<int>(2 * job.antennas * survey_rows / lanes);
    in_even_runs<has_32_registers ? 4 : 2>(
        vectors, [&](int first, auto count) { survey_strip<count>(job, first * lanes); });
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(survey_lanes);

void survey(const survey_job& job) { HWY_DYNAMIC_DISPATCH(survey_lanes)(job); }

} // namespace gr::jadce::kernels
#endif
