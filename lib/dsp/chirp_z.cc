// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/chirp_z.h"
#include "dsp/fourier.h"

namespace gr::jadce {
namespace {

std::complex<double> turned_by(double cycles)
{
    return std::polar(1.0, 2 * M_PI * (cycles - std::round(cycles)));
}

} // namespace

Eigen::VectorXcd phase_ramp(Eigen::Index count, double first, double step)
{
    // A sine is costly, so each pass doubles what is known with one of them.
    Eigen::VectorXcd ramp(count);
    ramp.head(std::min<Eigen::Index>(count, 1)).setConstant(turned_by(first));
    for (Eigen::Index known = 1; known < count; known *= 2) {
        const Eigen::Index more = std::min(known, count - known);
        ramp.segment(known, more) =
            ramp.head(more) * turned_by(step * static_cast<double>(known));
    }
    return ramp;
}

Eigen::Index fast_size(Eigen::Index size)
{
    for (size = std::max<Eigen::Index>(size, 1);; size++) {
        Eigen::Index rest = size;
        for (const int prime : { 2, 3, 5 }) {
            while (rest % prime == 0) {
                rest /= prime;
            }
        }
        if (rest == 1) {
            return size;
        }
    }
}

// n k = (n^2 + k^2 - (k - n)^2) / 2, which makes the sum a convolution with a chirp.
chirp_z::chirp_z(Eigen::Index inputs, Eigen::Index outputs, double step)
    : d_outputs(outputs),
      d_chirp(std::max(inputs, outputs)),
      d_filter(Eigen::VectorXcd::Zero(fast_size(inputs + outputs - 1)))
{
    for (Eigen::Index n = 0; n < d_chirp.size(); n++) {
        d_chirp(n) = turned_by(step / 2 * static_cast<double>(n) * static_cast<double>(n));
    }
    d_filter.head(outputs) = d_chirp.head(outputs).conjugate();
    d_filter.tail(inputs - 1) = d_chirp.segment(1, inputs - 1).reverse().conjugate();
    to_frequencies(d_filter);
    d_filter *= std::sqrt(static_cast<double>(d_filter.size()));
}

Eigen::VectorXcd chirp_z::operator()(const Eigen::VectorXcd& in) const
{
    Eigen::VectorXcd work = Eigen::VectorXcd::Zero(d_filter.size());
    work.head(in.size()) = in.cwiseProduct(d_chirp.head(in.size()));
    to_frequencies(work);
    work.array() *= d_filter.array();
    to_times(work);
    return work.head(d_outputs).cwiseProduct(d_chirp.head(d_outputs));
}

} // namespace gr::jadce
