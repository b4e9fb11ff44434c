// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/burst_filter.h"
#include "kernels/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/burst_filter.cc"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::jadce::kernels::HWY_NAMESPACE {

// Vectors of output at a time, which hides the latency of the sums.
constexpr int filter_run = 4;

//! Returns the energy of the change.
HWY_INLINE vec replace_run(const filtered_burst& burst,
                           const std::vector<std::complex<float>>& taps,
                           int top,
                           std::array<float*, 2> held,
                           std::array<float*, 2> stream)
{
    complex_lanes sums[filter_run];
    std::fill_n(sums, filter_run, no_lanes());
    const float* re = burst.samples.re(0) + top + taps.size();
    const float* im = burst.samples.im(0) + top + taps.size();
    for (const std::complex<float>& tap : taps) {
        const complex_lanes gain{ hn::Set(tag(), tap.real()), hn::Set(tag(), tap.imag()) };
        --re;
        --im;
        JADCE_UNROLL for (int i = 0; i < filter_run; i++)
        {
            sums[i] = add_plain(
                sums[i],
                { in_register(load(re + i * lanes)), in_register(load(im + i * lanes)) },
                gain);
        }
    }
    vec energy = splat(0);
    JADCE_UNROLL for (int i = 0; i < filter_run; i++)
    {
        const int row = top + i * lanes;
        const complex_lanes heard = times(sums[i], entry(burst.carrier, row, 0));
        const complex_lanes change{ heard.re - load(held[0] + row),
                                    heard.im - load(held[1] + row) };
        store(heard.re, held[0] + row);
        store(heard.im, held[1] + row);
        store(load(stream[0] + row) - change.re, stream[0] + row);
        store(load(stream[1] + row) - change.im, stream[1] + row);
        energy = add_power(energy, change);
    }
    return energy;
}

void replace_lanes(
    const filtered_burst& burst, planes& held, planes& stream, int first, float* changes)
{
    thread_local std::vector<std::complex<float>> taps;
    taps.resize(burst.taps.rows());
    for (int cell = 0; cell < held.rows() / cell_samples; cell++) {
        const float time = burst.first_time + static_cast<float>(cell) * burst.time_step;
        vec energy = splat(0);
        for (int m = 0; m < held.cols(); m++) {
            for (int k = 0; k < burst.taps.rows(); k++) {
                taps[k] = burst.taps.get(k, m) + time * burst.taps.get(k, held.cols() + m);
            }
            for (int top = 0; top < cell_samples; top += filter_run * lanes) {
                energy += replace_run(burst,
                                      taps,
                                      cell * cell_samples + top,
                                      { held.re(m), held.im(m) },
                                      { stream.re(m) + first, stream.im(m) + first });
            }
        }
        changes[cell] = static_cast<float>(sum(energy));
    }
}

} // namespace gr::jadce::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::jadce::kernels {

HWY_EXPORT(replace_lanes);

void replace_burst(
    const filtered_burst& burst, planes& held, planes& stream, int first, float* changes)
{
    HWY_DYNAMIC_DISPATCH(replace_lanes)(burst, held, stream, first, changes);
}

} // namespace gr::jadce::kernels
#endif
