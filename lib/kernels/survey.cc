// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/survey.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/survey.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

void survey_lanes(const survey_job& job)
{
    const std::ptrdiff_t width = 2 * job.antennas * survey_rows;
    const float* const last = job.samples + 2 * job.antennas * job.rows - width;
    const vec scale = splat(job.scale);
    for (std::ptrdiff_t lane = 0; lane < width; lane += lanes) {
        const auto power_at = [&](const float* group, vec parts) HWY_ATTR {
            const vec squares = (scale * parts) * (scale * parts);
#if HWY_TARGET == HWY_SCALAR
            const vec other = scale * load(group + (lane ^ 1));
            return squares + other * other;
#else
            static_cast<void>(group);
            return squares + hn::Reverse2(tag(), squares);
#endif
        };
        vec highest = load(last + lane);
        vec lowest = highest;
        vec peak = power_at(last, highest);
        vec energy = peak;
        // Two groups at a time, as each running result waits for the one before.
        for (const float* group = job.samples; group < last; group += 2 * width) {
            const bool has_next = group + width < last;
            const float* const next = has_next ? group + width : group;
            const vec a = in_register(load(group + lane));
            const vec b = in_register(load(next + lane));
            const vec first = power_at(group, a);
            const vec second = power_at(next, b);
            highest = hn::Max(highest, hn::Max(a, b));
            lowest = hn::Min(lowest, hn::Min(a, b));
            peak = hn::Max(peak, hn::Max(first, second));
            energy += has_next ? first + second : first;
        }
        store(highest, job.highest + lane);
        store(lowest, job.lowest + lane);
        store(peak, job.peak + lane);
        store(energy, job.energy + lane);
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(survey_lanes);

void survey(const survey_job& job) { HWY_DYNAMIC_DISPATCH(survey_lanes)(job); }

} // namespace gr::jadce::kernels
#endif
