// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolution.h"
#include "dsp/fourier.h"

namespace gr::jadce {
namespace {

matrix padded_spectra(const matrix& columns, Eigen::Index size)
{
    matrix spectra = matrix::Zero(size, columns.cols());
    spectra.topRows(columns.rows()) = columns;
    to_frequencies(spectra);
    return spectra;
}

} // namespace

Eigen::Index transform_size(Eigen::Index count)
{
    Eigen::Index size = 1;
    while (size < count) {
        size *= 2;
    }
    return size;
}

Eigen::Index convolution_size(Eigen::Index count)
{
    const Eigen::Index eighth = std::max<Eigen::Index>(transform_size(count) / 8, 1);
    return (count + eighth - 1) / eighth * eighth;
}

matrix convolve(const matrix& columns,
                const Eigen::VectorXcd& kernel,
                Eigen::Index first,
                Eigen::Index count)
{
    // What wraps around may land only on the entries before `first`.
    const Eigen::Index whole = columns.rows() + kernel.size() - 1;
    const Eigen::Index size = convolution_size(
        std::max({ first + count, whole - first, columns.rows(), kernel.size() }));
    const matrix response =
        std::sqrt(static_cast<double>(size)) * padded_spectra(kernel, size);
    // One column at a time stays in the cache.
    matrix result(count, columns.cols());
    matrix own(size, 1);
    for (Eigen::Index m = 0; m < columns.cols(); ++m) {
        own.topRows(columns.rows()) = columns.col(m);
        own.bottomRows(size - columns.rows()).setZero();
        to_frequencies(own);
        own.array() *= response.array();
        to_times(own);
        result.col(m) = own.middleRows(first, count);
    }
    return result;
}

vector sinc_run(double first, Eigen::Index count)
{
    const double whole = std::round(first);
    const double part = first - whole;
    double sine = std::sin(M_PI * part) / M_PI * (std::fmod(whole, 2) == 0 ? 1 : -1);
    vector values(count);
    for (Eigen::Index n = 0; n < count; ++n) {
        const double x = whole + static_cast<double>(n) + part;
        values(n) = x == 0 ? 1 : sine / x;
        sine = -sine;
    }
    return values;
}

matrix delayed(const matrix& samples, double delay, Eigen::Index count)
{
    const Eigen::Index back = samples.rows() - 1;
    const vector taps = sinc_run(-static_cast<double>(back) - delay, back + count);
    return convolve(samples, taps.cast<std::complex<double>>(), back, count);
}

Eigen::VectorXcd phasor(double frequency, double first, Eigen::Index count)
{
    // Doubling the part that is known takes few sines, and few roundings an entry.
    Eigen::VectorXcd values(count);
    values.head(std::min<Eigen::Index>(count, 1))
        .setConstant(std::polar(1.0, 2 * M_PI * frequency * first));
    for (Eigen::Index known = 1; known < count; known *= 2) {
        const double angle = 2 * M_PI * frequency * static_cast<double>(known);
        const double cosine = std::cos(angle);
        const double sine = std::sin(angle);
        auto* const parts = reinterpret_cast<double*>(values.data());
        for (Eigen::Index n = 0, end = 2 * std::min(known, count - known); n < end;
             n += 2) {
            const double re = parts[n];
            const double im = parts[n + 1];
            parts[2 * known + n] = cosine * re - sine * im;
            parts[2 * known + n + 1] = sine * re + cosine * im;
        }
    }
    return values;
}

Eigen::ArrayXXd power_spectrum(const matrix& columns, Eigen::Index size)
{
    return static_cast<double>(size) * padded_spectra(columns, size).array().abs2();
}

} // namespace gr::jadce
