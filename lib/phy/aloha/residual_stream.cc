// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/aloha/residual_stream.h"

namespace gr::jadce::aloha {

residual_stream::residual_stream(int antennas, int kept)
    : samples(2 * kept, antennas), d_kept(kept)
{
    restart();
}

void residual_stream::restart()
{
    samples.clear();
    d_blank.setOnes(samples.rows());
    d_changes.setZero(samples.rows() / cell_samples);
    d_first = -d_kept;
    d_end = 0;
}

void residual_stream::append(const rows_view& more, double factor)
{
    const auto count = static_cast<int>(more.rows());
    if (row(d_end) + count > samples.rows()) {
        const int spent = row(d_end) - d_kept;
        for (int m = 0; m < antennas(); ++m) {
            std::copy_n(samples.re(m) + spent, d_kept, samples.re(m));
            std::copy_n(samples.im(m) + spent, d_kept, samples.im(m));
        }
        std::copy_n(
            &d_changes(spent / cell_samples), d_kept / cell_samples, d_changes.data());
        std::copy_n(&d_blank(spent), d_kept, d_blank.data());
        d_first += spent;
    }
    for (int m = 0; m < antennas(); ++m) {
        float* const re = samples.re(m) + row(d_end);
        float* const im = samples.im(m) + row(d_end);
        for (int n = 0; n < count; ++n) {
            re[n] = static_cast<float>(factor * more(n, m).real());
            im[n] = static_cast<float>(factor * more(n, m).imag());
        }
    }
    for (int n = 0; n < count; ++n) {
        d_blank(row(d_end) + n) = (more.row(n).array() == 0).all();
    }
    d_changes.segment(row(d_end) / cell_samples, count / cell_samples) = 0;
    d_end += count;
}

void residual_stream::rescale(double factor, float largest)
{
    auto all = Eigen::ArrayXf::Map(samples.re(0), samples.stride() * antennas());
    all = (factor * all.cast<double>()).min(largest).max(-largest).cast<float>();
    d_changes = 0;
}

void residual_stream::read(std::int64_t first, planes& to) const
{
    for (int m = 0; m < antennas(); ++m) {
        std::copy_n(samples.re(m) + row(first), to.rows(), to.re(m));
        std::copy_n(samples.im(m) + row(first), to.rows(), to.im(m));
    }
}

void residual_stream::write(std::int64_t first, const planes& from)
{
    for (int m = 0; m < antennas(); ++m) {
        std::copy_n(from.re(m), from.rows(), samples.re(m) + row(first));
        std::copy_n(from.im(m), from.rows(), samples.im(m) + row(first));
    }
}

} // namespace gr::jadce::aloha
