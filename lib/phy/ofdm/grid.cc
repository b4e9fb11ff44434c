// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/grid.h"
#include "dsp/fourier.h"
#include "phy/arguments.h"

namespace gr::jadce {

void check_grid(const ofdm_grid& grid)
{
    check_between("fft_size", grid.fft_size, 8, 16384);
    check_between("prefix", grid.prefix, 0, grid.fft_size);
    check_between("symbols", grid.symbols, 1, 4096);
    check_between("data_symbols", grid.data_symbols, 0, 4096);
    if (grid.subcarriers < 2 || grid.subcarriers > grid.fft_size - 2 ||
        grid.subcarriers % 2 != 0) {
        refuse_value("subcarriers",
                     grid.subcarriers,
                     "an even number from 2 to " + std::to_string(grid.fft_size - 2) +
                         ", as DC and the band's edge stay empty");
    }
}

double band_share(const frame_format& format)
{
    return format.is_ofdm() ? (format.ofdm().subcarriers + 1.0) / format.ofdm().fft_size
                            : 1;
}

matrix modulate_symbols(const ofdm_grid& grid, const matrix& elements)
{
    const Eigen::Index symbols = elements.rows() / grid.subcarriers;
    const Eigen::Index step = grid.fft_size + grid.prefix;
    matrix samples(symbols * step, elements.cols());
    for (Eigen::Index symbol = 0; symbol < symbols; ++symbol) {
        matrix body = matrix::Zero(grid.fft_size, elements.cols());
        for (int k = 0; k < grid.subcarriers; ++k) {
            body.row((bin_of(grid, k) + grid.fft_size) % grid.fft_size) =
                elements.row(symbol * grid.subcarriers + k);
        }
        to_times(body);
        samples.middleRows(symbol * step, step) << body.bottomRows(grid.prefix), body;
    }
    return samples;
}

vector band_limited(const vector& sequence, double share)
{
    const Eigen::Index length = sequence.size();
    const auto highest = static_cast<Eigen::Index>(share * static_cast<double>(length) / 2);
    matrix wave = sequence.cast<std::complex<double>>();
    to_frequencies(wave);
    wave.middleRows(highest + 1, length - 2 * highest - 1).setZero();
    to_times(wave);

    // Sheer ends would spread it over the whole band again.
    constexpr int ramp = 16;
    const vector rise = (vector::LinSpaced(ramp, 0.5, ramp - 0.5) * (M_PI / 2 / ramp))
                            .array()
                            .sin()
                            .square();
    vector shape = wave.real();
    shape.head(ramp).array() *= rise.array();
    shape.tail(ramp).array() *= rise.reverse().array();
    return shape.normalized() * std::sqrt(static_cast<double>(length));
}

} // namespace gr::jadce
