// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/bursts/burst_detector.h"
#include "base/interrupt.h"
#include <numeric>

namespace gr::jadce {
namespace {

constexpr auto llr_scale = static_cast<float>(2 * M_SQRT2); // for QPSK of unit power
// Of a symbol, and of what its filter leaves. A float resolves no less.
constexpr float least_variance = 1e-4F;

} // namespace

void matched_filter::detect(burst& one, const planes& grid, const Eigen::ArrayXf& weights)
{
    kernels::burst_view view = one.view(d_map, one.chips, weights);
    view.first = 0;
    view.end = d_map.length;
    kernels::match_burst(view, grid, d_matched);
    const float* const re = d_matched.re(0);
    const float* const im = d_matched.im(0);
    float* const energies = d_matched.re(1);
    for (int t = 0; t < d_map.length; ++t) {
        Eigen::ArrayXf::Map(energies + t * d_map.pitch, d_map.pitch) *=
            weights(t) * one.coherence(t);
    }
    // The channel was fitted to these very symbols, so each one's echo is taken out.
    const auto echo =
        static_cast<float>(one.leverage * grid.cols() * d_map.spreading * weights.mean());
    for (int symbol = 0; symbol < d_map.symbols; ++symbol) {
        std::complex<float> sum = 0;
        float sinr = 0;
        for (int chip = 0; chip < d_map.spreading; ++chip) {
            const int row = d_map.row(symbol, chip);
            sum += std::complex(re[row], im[row]);
            sinr += energies[row];
        }
        one.sinrs(symbol) = sinr;
        one.llrs.set(
            symbol, 0, llr_scale * (sum + (sinr - echo) * one.symbols.get(symbol, 0)));
    }
}

lmmse_detector::lmmse_detector(const burst_map& map)
    : d_map(map),
      d_period(std::min(map.width / std::gcd(map.width, map.spreading), map.symbols))
{
    for (int chip = 0; chip < map.spreading; ++chip) {
        for (int symbol = 0; symbol < map.symbols; ++symbol) {
            d_times.push_back(map.row(symbol, chip) / map.pitch);
        }
    }
}

// The filter may leave out the channel's slope, as the cancellation has it.
void lmmse_detector::load(const burst& one, kernels::lmmse_sender& sender) const
{
    const int antennas = one.channel.cols() / 2;
    sender.channel.resize(d_period + kernels::line_floats, d_map.spreading * antennas);
    sender.factors.resize(d_map.symbols, d_map.spreading);
    sender.filtered.resize(d_map.symbols, 2);
    for (int chip = 0; chip < d_map.spreading; ++chip) {
        for (int row = 0; row < sender.channel.rows(); ++row) {
            const int symbol = row % d_period;
            const int subcarrier = d_map.row(symbol, chip) -
                                   d_times[chip * d_map.symbols + symbol] * d_map.pitch;
            for (int m = 0; m < antennas; ++m) {
                sender.channel.set(
                    row, chip * antennas + m, one.channel.get(subcarrier, m));
            }
        }
        for (int symbol = 0; symbol < d_map.symbols; ++symbol) {
            const int t = d_times[chip * d_map.symbols + symbol];
            const std::complex<float> turn = d_roots(t) * one.rotation(t);
            const std::complex<float> own = one.chips.get(d_map.row(symbol, chip), 0);
            sender.factors.set(symbol,
                               chip,
                               turn.real() * own +
                                   turn.imag() * std::complex(-own.imag(), own.real()));
        }
        for (float* plane : { sender.factors.re(chip), sender.factors.im(chip) }) {
            Eigen::ArrayXf::Map(plane, d_map.symbols) *=
                one.variances.max(least_variance).sqrt();
        }
    }
}

void lmmse_detector::detect(const std::vector<burst*>& all,
                            const planes& grid,
                            const Eigen::ArrayXf& weights)
{
    d_roots = weights.sqrt();
    d_heard.resize(d_map.symbols, d_map.spreading * grid.cols());
    for (int col = 0; col < d_heard.cols(); ++col) {
        const int chip = col / grid.cols();
        for (int symbol = 0; symbol < d_map.symbols; ++symbol) {
            d_heard.set(symbol,
                        col,
                        d_roots(d_times[chip * d_map.symbols + symbol]) *
                            grid.get(d_map.row(symbol, chip), col % grid.cols()));
        }
    }
    const auto count = static_cast<int>(all.size());
    d_senders.resize(std::max(all.size(), d_senders.size()));
    for (int k = 0; k < count; ++k) {
        load(*all[k], d_senders[k]);
    }
    for (int first = 0; first < d_map.symbols; first += kernels::line_floats) {
        allow_interrupt_after(static_cast<double>(kernels::line_floats) * count *
                              d_heard.cols() * d_heard.cols());
        kernels::filter_symbols(
            d_heard, first, d_period, d_senders.data(), count, d_scratch);
    }
    const auto plane = [&](float* values) {
        return Eigen::ArrayXf::Map(values, d_map.symbols);
    };
    for (int k = 0; k < count; ++k) {
        burst& one = *all[k];
        planes& filtered = d_senders[k].filtered;
        const auto variances = one.variances.max(least_variance);
        const auto taken = plane(filtered.re(1));
        const auto left = (1 - taken).max(least_variance);
        one.sinrs = taken / (variances * left);
        // See the matched filter. Here the filter has weakened the echo with the signal.
        const auto kept = static_cast<float>(1 - one.leverage / one.power);
        plane(one.llrs.re(0)) =
            llr_scale * (plane(filtered.re(0)) * variances.rsqrt() / left +
                         kept * one.sinrs * plane(one.symbols.re(0)));
        plane(one.llrs.im(0)) =
            llr_scale * (plane(filtered.im(0)) * variances.rsqrt() / left +
                         kept * one.sinrs * plane(one.symbols.im(0)));
    }
}

} // namespace gr::jadce
