// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/noise/flat_residual.h"
#include "dsp/float_fourier.h"
#include "model/pilots/pilot_book.h"

namespace gr::jadce {
namespace {

// So many samples show a ripple of 2 dB RMS. More antennas would only slow every frame.
constexpr int enough_samples = 400;
constexpr float fitted_activity = 0.05F;

} // namespace

void flat_residual::to_spectra(planes& columns) const
{
    if (d_model.propagation().frequencies.empty()) {
        transform_columns(
            dft_direction::to_frequencies, { columns, 0 }, columns.cols(), columns, 0);
    }
}

bool flat_residual::inspect(const planes& y,
                            const planes& x,
                            const std::vector<float>& activity,
                            bool thorough,
                            periodogram& out)
{
    d_active.clear();
    double used = 0;
    for (int n = 0; n < d_model.devices(); n++) {
        if (activity[n] > fitted_activity) {
            d_active.push_back(n);
            used += activity[n];
        }
    }
    // A fit that fills most rows leaves too little of the noise to show its spectrum.
    if (2 * used > y.rows()) {
        return false;
    }
    const int width =
        thorough ? y.cols() : std::min(y.cols(), 1 + (enough_samples - 1) / y.rows());
    const kernels::left_factor pilots = d_model.book().normalised();
    d_some.resize(x.rows(), width);
    copy_columns(x, 0, width, d_some, 0);
    kernels::multiply(pilots, d_some, d_residual, &d_active);
    for (int m = 0; m < width; m++) {
        auto own = Eigen::ArrayXf::Map(d_residual.re(m), 2 * y.padded());
        own = Eigen::ArrayXf::Map(y.re(m), own.size()) - own;
    }
    to_spectra(d_residual);
    out = d_blank;
    out.measure(d_residual);
    if (!thorough && !out.is_coloured()) {
        return false;
    }
    // Pilots that fill only a part of the band take more of the noise there.
    planes fitted(y.rows(), static_cast<int>(d_active.size()));
    const std::vector<float> ones = kernels::padded_column(y.rows(), 1);
    for (int i = 0; i < fitted.cols(); i++) {
        kernels::weigh_rows(ones.data(),
                            pilots.scale[d_active[i]],
                            { pilots.values, d_active[i] },
                            1,
                            fitted,
                            i);
    }
    to_spectra(fitted);
    out.measure(d_residual, &fitted, used);
    return out.is_coloured();
}

} // namespace gr::jadce
