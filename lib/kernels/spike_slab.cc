// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/spike_slab.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/spike_slab.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

//! The evidence for activity, two modes to a logarithm.
void weigh_evidence(const spike_slab_job& job)
{
    const vec one = splat(1);
    const vec largest = splat(1e18); // whose square is still a float
    const vec dof = splat(job.dof);
    const int end = job.r.padded();
    std::copy_n(job.prior_log_odds, end, job.log_odds);
    for (int first = 0; first < job.r.cols(); first += 2) {
        const int second = std::min(first + 1, job.r.cols() - 1);
        const float* const column[] = { job.r.re(first), job.r.re(second) };
        const vec precision[] = { splat(1 / job.noise[first]),
                                  splat(1 / job.noise[second]) };
        const vec unit_snr[] = {
            splat(job.signal[first] / job.noise[first]),
            splat(second > first ? job.signal[second] / job.noise[second] : 0)
        };
        for (int n = 0; n < end; n += lanes) {
            vec fit = splat(0);
            vec volume = one;
            JADCE_UNROLL for (int i = 0; i < 2; i++)
            {
                const vec re = load(column[i] + n);
                const vec im = load(column[i] + n + end);
                const vec snr = hn::Min(load(job.gains + n) * unit_snr[i], largest);
                fit = hn::MulAdd(
                    snr / (one + snr) * precision[i], hn::MulAdd(re, re, im * im), fit);
                volume *= one + snr;
            }
            store(hn::MulAdd(dof, fit - hn::Log(tag(), volume), load(job.log_odds + n)),
                  job.log_odds + n);
        }
    }
}

void spike_slab_lanes(const spike_slab_job& job)
{
    weigh_evidence(job);
    const vec one = splat(1);
    const int end = job.r.padded();
    for (int n = 0; n < end; n += lanes) {
        const vec odds =
            hn::Exp(tag(), hn::Min(hn::Neg(load(job.log_odds + n)), splat(80)));
        const auto possible = load(job.log_odds + n) > splat(-80);
        store(hn::IfThenElseZero(possible, one / (one + odds)), job.activity + n);
        store(splat(0), job.strength + n);
    }
    for (int m = 0; m < job.r.cols(); m++) {
        const vec noise = splat(job.noise[m]);
        const vec precision = splat(1 / job.noise[m]);
        const vec signal = splat(job.signal[m]);
        const float* const column = job.r.re(m);
        float* const mean = job.mean.re(m);
        vec variance = splat(0);
        vec error = splat(0);
        for (int n = 0; n < end; n += lanes) {
            const vec power = load(job.gains + n) * signal;
            const vec shrink = power / (power + noise);
            const vec active = load(job.activity + n);
            const vec re = shrink * load(column + n);
            const vec im = shrink * load(column + n + end);
            const vec energy = active * hn::MulAdd(re, re, im * im);
            const vec spread = hn::MulAdd(one - active, energy, active * shrink * noise);
            store(active * re, mean + n);
            store(active * im, mean + n + end);
            store(hn::MulAdd(active * energy, precision, load(job.strength + n)),
                  job.strength + n);
            variance += spread;
            error = hn::MulAdd(spread, load(job.error_weights + n), error);
        }
        job.variance[m] = sum(variance);
        job.error[m] = sum(error);
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(spike_slab_lanes);

void spike_slab(const spike_slab_job& job)
{
    job.mean.resize(job.r.rows(), job.r.cols());
    HWY_DYNAMIC_DISPATCH(spike_slab_lanes)(job);
}

} // namespace gr::jadce::kernels
#endif
