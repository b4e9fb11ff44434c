// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/component_scores.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/component_scores.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

void score_lanes(const component_job& job)
{
    const vec one = splat(1);
    const vec largest = splat(1e18); // whose square is still a float
    const int end = job.seen.padded();
    for (int n = 0; n < end; n += lanes) {
        const vec gain = load(job.gains + n) * splat(job.level);
        const vec size = hn::Sqrt(gain);
        vec fit = splat(0);
        if (job.centre != nullptr) {
            fit = splat(2) * size * load(job.seen.re(job.modes) + n) -
                  gain * splat(job.centre_energy);
        }
        vec volume = one;
        for (int m = 0; m < job.modes; m++) {
            vec re = load(job.seen.re(m) + n);
            vec im = load(job.seen.im(m) + n);
            if (job.centre != nullptr) {
                re = hn::NegMulAdd(size, splat(job.centre[m].real()), re);
                im = hn::NegMulAdd(size, splat(job.centre[m].imag()), im);
            }
            const vec snr = hn::Min(gain * splat(job.snr[m]), largest);
            fit = hn::MulAdd(snr / (one + snr), hn::MulAdd(re, re, im * im), fit);
            volume *= one + snr;
            if (m + 1 == job.modes || !hn::AllTrue(tag(), volume < largest)) {
                fit -= hn::Log(tag(), volume);
                volume = one;
            }
        }
        const vec score = splat(job.dof) * fit;
        store(score, job.scores + n);

        const vec term = score + splat(job.log_weight);
        const vec total = load(job.totals + n);
        const vec apart = hn::Min(hn::Abs(term - total), splat(80));
        store(hn::Max(term, total) + hn::Log(tag(), one + hn::Exp(tag(), hn::Neg(apart))),
              job.totals + n);
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(score_lanes);

void score_component(const component_job& job) { HWY_DYNAMIC_DISPATCH(score_lanes)(job); }

} // namespace gr::jadce::kernels
#endif
