// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fourier.h"
#include "base/interrupt.h"
#include <fftw3.h>
#include <map>
#include <mutex>

namespace gr::jadce {
namespace {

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
        Eigen::VectorXcd room(length);
        plan = fftw_plan_dft_1d(length,
                                as_fftw(room.data()),
                                as_fftw(room.data()),
                                sign,
                                FFTW_ESTIMATE | FFTW_UNALIGNED);
    }
    return plan;
}

void transform_columns(Eigen::Ref<matrix>& columns, int sign)
{
    fftw_plan plan = plan_for(static_cast<int>(columns.rows()), sign);
    for (auto column : columns.colwise()) {
        allow_interrupt_after(100.0 * static_cast<double>(column.size()));
        fftw_execute_dft(plan, as_fftw(column.data()), as_fftw(column.data()));
    }
    columns *= 1 / std::sqrt(static_cast<double>(columns.rows()));
}

} // namespace

void to_frequencies(Eigen::Ref<matrix> columns)
{
    transform_columns(columns, FFTW_FORWARD);
}

void to_times(Eigen::Ref<matrix> columns) { transform_columns(columns, FFTW_BACKWARD); }

} // namespace gr::jadce
