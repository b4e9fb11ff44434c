// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/float_fourier.h"
#include "base/interrupt.h"
#include "kernels/planar_dft.h"

#include <Eigen/Core>
#include <volk/volk.h>
#include <fftw3.h>
#include <map>
#include <mutex>

// The kernel tests for other processors link none.
#if !defined(JADCE_WITHOUT_GNURADIO)
#include <gnuradio/fft/fft.h>
#endif

namespace gr::jadce {
namespace {

fftwf_complex* as_fftwf(const aligned_samples& samples)
{
    return reinterpret_cast<fftwf_complex*>(
        const_cast<std::complex<float>*>(samples.data()));
}

//! Plans live as long as the process.
fftwf_plan float_plan(int size, int sign)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::pair<int, int>, fftwf_plan>;
    const std::lock_guard lock(mutex);
    fftwf_plan& plan = plans[{ size, sign }];
    if (plan == nullptr) {
#if !defined(JADCE_WITHOUT_GNURADIO)
        const std::lock_guard planner(gr::fft::planner::mutex()); // shared with gr::fft
        // A planner that starts without threads cannot read gr::fft's file of wisdom.
        fftwf_init_threads();
        fftwf_plan_with_nthreads(1);
#endif
        const aligned_samples in(size);
        const aligned_samples out(size);
        plan = fftwf_plan_dft_1d(size, as_fftwf(in), as_fftwf(out), sign, FFTW_ESTIMATE);
    }
    return plan;
}

const kernels::planar_dft& planar_plan(int size)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<int, kernels::planar_dft>;
    const std::lock_guard lock(mutex);
    return plans.try_emplace(size, size).first->second;
}

} // namespace

void float_dft(dft_direction direction,
               int size,
               const aligned_samples& in,
               aligned_samples& out)
{
    const int sign = direction == dft_direction::to_times ? FFTW_BACKWARD : FFTW_FORWARD;
    fftwf_execute_dft(float_plan(size, sign), as_fftwf(in), as_fftwf(out));
}

void transform_columns(dft_direction direction,
                       const kernels::columns_from& in,
                       int count,
                       kernels::planes& out,
                       int first)
{
    const int given = in.values.rows();
    const int size = std::max(given, out.rows());
    allow_interrupt_after(50.0 * size * count);
    if (kernels::planar_dft::has_size(size)) {
        const kernels::planar_dft& plan = planar_plan(size);
        for (int m = 0; m < count; m++) {
            plan.run(direction == dft_direction::to_times,
                     { in.values, in.first + m },
                     out,
                     first + m);
        }
        return;
    }
    thread_local aligned_samples before;
    thread_local aligned_samples after;
    before.resize(std::max<std::size_t>(size, before.size()));
    after.resize(before.size());
    std::fill(before.begin() + given, before.begin() + size, 0);
    auto* const parts = reinterpret_cast<float*>(after.data());
    for (int m = 0; m < count; m++) {
        volk_32f_x2_interleave_32fc(
            before.data(), in.values.re(in.first + m), in.values.im(in.first + m), given);
        float_dft(direction, size, before, after);
        Eigen::ArrayXf::Map(parts, 2 * out.rows()) *=
            static_cast<float>(1 / std::sqrt(size));
        volk_32fc_deinterleave_32f_x2(
            out.re(first + m), out.im(first + m), after.data(), out.rows());
    }
}

void add_delay_profile(const kernels::columns_from& in,
                       const kernels::columns_from* pilot,
                       int size,
                       int count,
                       float weight,
                       float* sums)
{
    weight *= static_cast<float>(size);
    if (kernels::planar_dft::has_size(size)) {
        allow_interrupt_after(50.0 * size);
        planar_plan(size).add_profile(in,
                                      pilot != nullptr ? pilot->values.re(pilot->first)
                                                       : nullptr,
                                      count,
                                      weight,
                                      sums);
        return;
    }
    thread_local kernels::planes terms;
    thread_local kernels::planes lags;
    lags.resize(size, 1);
    if (pilot != nullptr) {
        terms.resize(in.values.rows(), 1);
        kernels::modulate(kernels::modulation::set_conjugate, *pilot, in, 1, terms, 0);
    }
    transform_columns(dft_direction::to_times,
                      pilot != nullptr ? kernels::columns_from{ terms, 0 } : in,
                      1,
                      lags,
                      0);
    kernels::add_powers({ lags, 0 }, count, weight, sums);
}

} // namespace gr::jadce
