// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fourier.h"
#include "base/interrupt.h"
#include <volk/volk_alloc.hh>
#include <fftw3.h>
#include <map>
#include <mutex>

namespace gr::jadce {
namespace {

using aligned_doubles = volk::vector<std::complex<double>>;

fftw_complex* as_fftw(std::complex<double>* values)
{
    return reinterpret_cast<fftw_complex*>(values);
}

//! Plans live as long as the process. FFTW runs one from many threads, but makes only one
//! at a time.
fftw_plan plan_for(int length, int sign)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::pair<int, int>, fftw_plan>;
    const std::lock_guard lock(mutex);
    fftw_plan& plan = plans[{ length, sign }];
    if (plan == nullptr) {
        aligned_doubles in(length);
        aligned_doubles out(length);
        plan = fftw_plan_dft_1d(
            length, as_fftw(in.data()), as_fftw(out.data()), sign, FFTW_ESTIMATE);
    }
    return plan;
}

void transform_columns(Eigen::Ref<matrix>& columns, int sign)
{
    fftw_plan plan = plan_for(static_cast<int>(columns.rows()), sign);
    // FFTW uses SIMD only on aligned arrays, and is quickest out of place.
    thread_local aligned_doubles in;
    thread_local aligned_doubles out;
    in.resize(std::max<std::size_t>(in.size(), columns.rows()));
    out.resize(in.size());
    const double scale = 1 / std::sqrt(static_cast<double>(columns.rows()));
    for (auto column : columns.colwise()) {
        allow_interrupt_after(100.0 * static_cast<double>(column.size()));
        Eigen::VectorXcd::Map(in.data(), column.size()) = column;
        fftw_execute_dft(plan, as_fftw(in.data()), as_fftw(out.data()));
        column = scale * Eigen::VectorXcd::Map(out.data(), column.size());
    }
}

} // namespace

void to_frequencies(Eigen::Ref<matrix> columns)
{
    transform_columns(columns, FFTW_FORWARD);
}

void to_times(Eigen::Ref<matrix> columns) { transform_columns(columns, FFTW_BACKWARD); }

} // namespace gr::jadce
