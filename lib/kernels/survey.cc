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
        vec highest = load(last + lane);
        vec lowest = highest;
        const auto power_at = [&](const float* group) HWY_ATTR {
            const vec parts = load(group + lane);
            highest = hn::Max(highest, parts);
            lowest = hn::Min(lowest, parts);
            const vec squares = (scale * parts) * (scale * parts);
#if HWY_TARGET == HWY_SCALAR
            const vec other = scale * load(group + (lane ^ 1));
            return squares + other * other;
#else
            return squares + hn::Reverse2(tag(), squares);
#endif
        };
        vec peak = power_at(last);
        vec energy = peak;
        for (const float* group = job.samples; group < last; group += width) {
            const vec power = power_at(group);
            peak = hn::Max(peak, power);
            energy += power;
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
