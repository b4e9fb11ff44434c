// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/delay_scan.h"

#include <volk/volk.h>

namespace gr::jadce::prach {

// At 1.83 cells a sample, a peak is at most 1.1 dB above its nearest cell.
delay_scan::delay_scan(const prach_config& config)
    : d_spectra(config.length(), root_count(config)),
      d_fft(config.length() == 839 ? 1536 : 256),
      d_profile(d_fft.inbuf_length()),
      d_powers(d_profile.size())
{
    for (int root = 0; root < roots(); root++) {
        d_spectra.col(root) = root_spectrum(config, root).conjugate().cast<gr_complex>();
    }
    std::fill_n(d_fft.get_inbuf(), cells(), 0);
}

const Eigen::VectorXf& delay_scan::correlate(const Eigen::MatrixXcf& subcarriers, int root)
{
    for (Eigen::Index branch = 0; branch < subcarriers.cols(); branch++) {
        volk_32fc_x2_multiply_32fc(d_fft.get_inbuf(),
                                   &subcarriers(0, branch),
                                   &d_spectra(0, root),
                                   d_spectra.rows());
        d_fft.execute();
        volk_32fc_magnitude_squared_32f(
            branch == 0 ? d_profile.data() : d_powers.data(), d_fft.get_outbuf(), cells());
        if (branch > 0) {
            d_profile += d_powers;
        }
    }
    return d_profile;
}

std::vector<peak>
delay_scan::find_peaks(const Eigen::MatrixXcf& subcarriers, int root, double least)
{
    std::vector<peak> found;
    const auto length = static_cast<double>(d_spectra.rows());
    const float* profile = correlate(subcarriers, root).data();
    const auto level = static_cast<float>(least * length);
    const int count = cells();
    for (int cell = 0; cell < count; cell++) {
        if (profile[cell] <= level) {
            continue;
        }
        const double before = std::sqrt(profile[(cell + count - 1) % count]);
        const double top = std::sqrt(profile[cell]);
        const double after = std::sqrt(profile[(cell + 1) % count]);
        if (top > before && top >= after) {
            // A parabola fits the main lobe's magnitude better than its power.
            const double beside = (after - before) / (2 * (2 * top - before - after));
            const double height = top + (after - before) * beside / 4;
            found.push_back(
                { { root, (cell + beside) * length / count, height * height / length },
                  top * top / length });
        }
    }
    return found;
}

} // namespace gr::jadce::prach
