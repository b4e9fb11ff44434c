// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/aloha/burst_modem.h"
#include "kernels/phase_ramp.h"
#include "kernels/products.h"
#include "linalg/linear_algebra.h"
#include "phy/ofdm/grid.h"
#include <volk/volk.h>
#include <numeric>

namespace gr::jadce::aloha {
namespace {

// The samples of the prefix that the FFT takes, so that a path may be that early.
constexpr int early_samples = 3;
constexpr int half_band = subcarriers / 2;
// They fit paths from 3 samples early to the prefix's end, to 60 dB within the band.
constexpr int path_taps = 24;

//! The LMMSE estimate of a filter's taps from its response. Their prior falls like the
//! tails of a sinc, which carries the response a little beyond the band, where the side
//! lobes lie.
matrix taps_from_response(const ofdm_grid& grid)
{
    constexpr double misfit = 1e-5;
    matrix responses(subcarriers, path_taps);
    vector prior(path_taps);
    for (int tap = 0; tap < path_taps; ++tap) {
        const int delay = tap - burst_modem::lead;
        prior(tap) = 1 / (1 + std::pow((delay - 1) / 2.0, 2));
        for (int k = 0; k < subcarriers; ++k) {
            responses(k, tap) =
                std::polar(1.0, -2 * M_PI * bin_of(grid, k) * delay / fft_size);
        }
    }
    matrix normal = adjoint_gram(responses) / subcarriers;
    normal.diagonal() += misfit * prior.cwiseInverse();
    return outer_product(inverse(normal), responses) / subcarriers;
}

} // namespace

burst_modem::burst_modem(const burst_map& map)
    : d_map(map),
      d_middle(prefix - early_samples + (fft_size - 1) / 2.0 -
               map.times(0) * symbol_samples),
      d_span(((map.length * symbol_samples + path_taps - 1) / cell_samples + 1) *
             cell_samples),
      d_turns(cell_samples),
      d_cell(cell_samples, 1),
      d_sent(d_span + path_taps, 1),
      d_times(fft_size),
      d_bins(fft_size),
      d_changes(d_span / cell_samples)
{
    std::iota(d_turns.begin(), d_turns.end(), 0.0);
    pack(taps_from_response(map.ofdm), d_to_taps);
    pack(matrix::Ones(cell_samples, 1), d_ones);
}

//! Sets d_carrier for so many samples, from `first` after a burst's start.
void burst_modem::tune(double carrier, int first, int count)
{
    kernels::apply_ramp(d_turns.data(), carrier, { d_ones, 0 }, 1, d_cell, 0);
    d_carrier.resize(count, 1);
    for (int top = 0; top < count; top += cell_samples) {
        const std::complex<float> turn(
            std::polar(1.0, 2 * M_PI * carrier * (first + top - d_middle)));
        const int size = std::min(cell_samples, count - top);
        const auto re = Eigen::ArrayXf::Map(d_cell.re(0), size);
        const auto im = Eigen::ArrayXf::Map(d_cell.im(0), size);
        Eigen::ArrayXf::Map(d_carrier.re(0) + top, size) =
            turn.real() * re - turn.imag() * im;
        Eigen::ArrayXf::Map(d_carrier.im(0) + top, size) =
            turn.real() * im + turn.imag() * re;
    }
}

void burst_modem::read(const residual_stream& stream,
                       const burst_place& place,
                       int first,
                       int count,
                       double factor,
                       planes& grid)
{
    const int top = first * symbol_samples;
    d_turned.resize(count * symbol_samples, stream.antennas());
    stream.read(place.start + top, d_turned);
    tune(-place.carrier, top, d_turned.rows());
    kernels::modulate(kernels::modulation::set,
                      { d_carrier, 0 },
                      { d_turned, 0 },
                      d_turned.cols(),
                      d_turned,
                      0);
    grid.resize(count * d_map.pitch, stream.antennas());
    const auto scale = static_cast<float>(factor / std::sqrt(fft_size));
    for (int m = 0; m < grid.cols(); ++m) {
        for (int t = 0; t < count; ++t) {
            const float* const re = d_turned.re(m) + t * symbol_samples + prefix;
            const float* const im = d_turned.im(m) + t * symbol_samples + prefix;
            volk_32f_x2_interleave_32fc(d_times.data(), re, im, fft_size);
            for (int n = -early_samples; n < 0; ++n) {
                d_times[fft_size + n] = { re[n], im[n] };
            }
            float_dft(dft_direction::to_frequencies, fft_size, d_times, d_bins);
            float* const to_re = grid.re(m) + t * d_map.pitch;
            float* const to_im = grid.im(m) + t * d_map.pitch;
            volk_32fc_deinterleave_32f_x2(
                to_re, to_im, &d_bins[fft_size - half_band], half_band);
            volk_32fc_deinterleave_32f_x2(
                to_re + half_band, to_im + half_band, &d_bins[1], half_band);
        }
    }
    blend(scale, grid, 0, grid, grid);
}

void burst_modem::modulate(const burst& one)
{
    std::fill(d_bins.begin(), d_bins.end(), 0);
    for (int t = 0; t < d_map.length; ++t) {
        const float re = one.rotation(t).real();
        const float im = one.rotation(t).imag();
        for (int k = 0; k < subcarriers; ++k) {
            const std::complex<float> element = one.sent.get(t * d_map.pitch + k, 0);
            d_bins[k < half_band ? fft_size - half_band + k : k - half_band + 1] =
                re * element + im * std::complex(-element.imag(), element.real());
        }
        float_dft(dft_direction::to_times, fft_size, d_bins, d_times);
        const int top = path_taps - 1 + t * symbol_samples;
        volk_32fc_deinterleave_32f_x2(d_sent.re(0) + top + prefix,
                                      d_sent.im(0) + top + prefix,
                                      d_times.data(),
                                      fft_size);
        for (float* plane : { d_sent.re(0), d_sent.im(0) }) {
            std::copy_n(plane + top + fft_size, prefix, plane + top);
        }
    }
}

void burst_modem::cancel(const burst& one,
                         const burst_place& place,
                         double factor,
                         planes& held,
                         residual_stream& stream)
{
    modulate(one);
    kernels::multiply({ d_to_taps }, one.channel, d_taps);
    blend(factor / std::sqrt(fft_size), d_taps, 0, d_taps, d_taps);
    tune(place.carrier, -lead, d_span);
    const auto first_time =
        static_cast<float>((cell_samples / 2.0 - lead - d_middle) / symbol_samples);
    const std::int64_t first = place.start - lead;
    kernels::replace_burst(
        { d_sent, d_taps, d_carrier, first_time, float{ cell_samples } / symbol_samples },
        held,
        stream.samples,
        stream.row(first),
        d_changes.data());
    // As the power of a resource element.
    const double unit = 1.0 * fft_size / subcarriers / cell_samples / stream.antennas();
    for (int cell = 0; cell < span() / cell_samples; ++cell) {
        stream.note_change(first + cell * cell_samples + cell_samples / 2,
                           unit * d_changes[cell]);
    }
}

} // namespace gr::jadce::aloha
