// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/demodulator.h"
#include "phy/prach/standard/waveform.h"
#include <volk/volk.h>
#include <cstring>

namespace gr::jadce::prach {
namespace {

// Format 0's one symbol. Over that long, the 400 Hz of TS 38.104's tests cost 1.5 dB.
constexpr double coherent_time = 0.8e-3;
// gr::fft plans by timing, which takes many seconds for more, or for an awkward size.
constexpr int largest_planned_fft = 1 << 17;
// The carrier errors that are mended in full: 40 kHz in format 0, which is 20 ppm at 2 GHz,
// and more in the others.
constexpr int long_margin = 32;
constexpr int short_margin = 8;

//! Two samples to a store, as the stores set the pace.
void gather_antenna(const gr_complex* from, Eigen::Index step, int count, gr_complex* to)
{
    using pair = std::uint64_t __attribute__((vector_size(16)));
    const auto bits = [&](int n) {
        std::uint64_t value = 0;
        std::memcpy(&value, from + n * step, sizeof value);
        return value;
    };
#pragma GCC unroll 4
    for (int n = 0; n + 1 < count; n += 2) {
        const pair both{ bits(n), bits(n + 1) };
        std::memcpy(static_cast<void*>(to + n), &both, sizeof both);
    }
    to[count - 1] = from[(count - 1) * step];
}

} // namespace

int repeats_in_phase(const prach_config& config)
{
    return std::min(config.repeats(),
                    static_cast<int>(std::lround(coherent_time * config.spacing())));
}

demodulator::demodulator(const prach_config& config,
                         double sample_rate,
                         int antennas,
                         double center)
    : d_antennas(antennas),
      d_averaged(repeats_in_phase(config)),
      d_runs(config.repeats() / d_averaged),
      d_length(static_cast<int>(config.duration() * sample_rate + sample_slack)),
      d_symbol(sample_rate / config.spacing()),
      d_prefix(config.prefix() * sample_rate),
      d_window(static_cast<int>(std::ceil(d_averaged * d_symbol - sample_slack))),
      d_margin(std::min(config.length() == 839 ? long_margin : short_margin,
                        static_cast<int>((d_symbol - config.length()) / 2))),
      d_corrections(config.length() + 2 * d_margin, d_runs),
      d_subcarriers(d_corrections.rows(), branches())
{
    const double lowest =
        center / config.spacing() - (config.length() - 1) / 2.0 - d_margin;
    const auto size = static_cast<int>(std::lround(d_symbol));
    if (d_window == d_averaged * size && std::abs(d_symbol - size) < sample_slack &&
        size <= largest_planned_fft && fast_size(size) == size) {
        d_fft.emplace(size);
        d_repeat.resize(size);
        const double bin = std::round(lowest);
        d_lowest_bin = (static_cast<int>(bin) + size) % size;
        if (lowest != bin) {
            d_mixer = phase_ramp(d_window, 0, (bin - lowest) / size).cast<gr_complex>();
        }
    } else {
        d_chirp_z.emplace(d_window, d_subcarriers.rows(), -1 / d_symbol);
        d_weights = phase_ramp(d_window, 0, -lowest / d_symbol);
        // Subcarriers are orthogonal over whole repeats, so the odd part of a sample counts
        // as just that.
        d_weights(0) *= d_averaged * d_symbol - (d_window - 1);
    }
}

void demodulator::by_fft(const rows_view& window, int first_branch)
{
    const int size = d_fft->inbuf_length();
    const auto length = static_cast<int>(d_subcarriers.rows());
    Eigen::Map<Eigen::VectorXcf> in(d_fft->get_inbuf(), size);
    const Eigen::Map<const Eigen::VectorXcf> out(d_fft->get_outbuf(), size);
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        for (int top = 0; top < d_window; top += size) {
            gr_complex* to = top == 0 ? in.data() : d_repeat.data();
            gather_antenna(&window.coeffRef(top, antenna), window.outerStride(), size, to);
            if (d_mixer.size() > 0) {
                volk_32fc_x2_multiply_32fc(to, to, &d_mixer(top), size);
            }
            if (top > 0) {
                in += d_repeat;
            }
        }
        d_fft->execute();
        const int before_wrap = std::min(length, size - d_lowest_bin);
        auto branch = d_subcarriers.col(first_branch + antenna);
        branch.head(before_wrap) = out.segment(d_lowest_bin, before_wrap);
        branch.tail(length - before_wrap) = out.head(length - before_wrap);
    }
}

void demodulator::by_chirp_z(const rows_view& window, int first_branch)
{
    for (int antenna = 0; antenna < d_antennas; antenna++) {
        d_subcarriers.col(first_branch + antenna) =
            (*d_chirp_z)(
                window.col(antenna).cast<std::complex<double>>().cwiseProduct(d_weights))
                .cast<gr_complex>();
    }
}

// The windows end with the last repeat, so that delays have the whole prefix.
int demodulator::first_row(int run) const
{
    return d_length - d_window -
           static_cast<int>(std::lround((d_runs - 1 - run) * d_averaged * d_symbol));
}

const Eigen::MatrixXcf& demodulator::run(const rows_view& received, int origin, double lead)
{
    const Eigen::Index length = d_subcarriers.rows();
    for (int run = 0; run < d_runs; run++) {
        const int first = origin + first_row(run);
        if (lead != d_lead) {
            const double into_symbol = (first_row(run) - lead - d_prefix) / d_symbol;
            const double scale = std::sqrt(static_cast<double>(length - 2 * d_margin)) /
                                 (d_averaged * d_symbol);
            d_corrections.col(run) =
                (scale * phase_ramp(length, d_margin * into_symbol, -into_symbol))
                    .cast<gr_complex>();
        }
        if (d_fft) {
            by_fft(received.middleRows(first, d_window), run * d_antennas);
        } else {
            by_chirp_z(received.middleRows(first, d_window), run * d_antennas);
        }
        for (int branch = run * d_antennas; branch < (run + 1) * d_antennas; branch++) {
            gr_complex* values = &d_subcarriers(0, branch);
            volk_32fc_x2_multiply_32fc(values, values, &d_corrections(0, run), length);
        }
    }
    d_lead = lead;
    return d_subcarriers;
}

} // namespace gr::jadce::prach
