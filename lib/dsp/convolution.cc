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

matrix convolve(const matrix& columns,
                const Eigen::VectorXcd& kernel,
                Eigen::Index first,
                Eigen::Index count)
{
    // What wraps around may land only on the entries before `first`.
    const Eigen::Index whole = columns.rows() + kernel.size() - 1;
    const Eigen::Index size = transform_size(
        std::max({ first + count, whole - first, columns.rows(), kernel.size() }));
    matrix spectra = padded_spectra(columns, size);
    spectra.array().colwise() *= padded_spectra(kernel, size).col(0).array();
    to_times(spectra);
    return std::sqrt(static_cast<double>(size)) * spectra.middleRows(first, count);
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
        for (Eigen::Index n = 0; n < std::min(known, count - known); ++n) {
            const std::complex<double> x = values(n);
            values(known + n) = { cosine * x.real() - sine * x.imag(),
                                  sine * x.real() + cosine * x.imag() };
        }
    }
    return values;
}

Eigen::ArrayXXd power_spectrum(const matrix& columns, Eigen::Index size)
{
    return static_cast<double>(size) * padded_spectra(columns, size).array().abs2();
}

} // namespace gr::jadce
