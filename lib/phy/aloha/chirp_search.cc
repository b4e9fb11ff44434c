// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/aloha/chirp_search.h"
#include "phy/ofdm/grid.h"
#include <boost/math/special_functions/gamma.hpp>

namespace gr::jadce::aloha {
namespace {

// The samples by which the chirps part, for a CFO of one cycle a sample.
constexpr double lag_a_cycle = 2.0 * fft_size * fft_size / subcarriers;
// Of a sample of noise. Each false peak costs a check of the pilots, so that these take
// about as long as the correlations.
constexpr double false_peak_rate = 1e-3;
// Peaks of a stretch that are passed on. The highest load that decodes has about 40 bursts.
constexpr std::size_t most_peaks = 64;
// The score of a burst 6 dB under all else. Whitening would raise such a burst's faint
// paths over its first, and spoil its timing.
constexpr float plain_score = 24;
// The running mean is over this many times on each side, in steps of `mean_step`.
constexpr int mean_reach = 64;
constexpr int mean_step = 16;
// Of a block's mean. Below it, a correlation is the FFT's rounding.
constexpr float faintest_mean = 1e-10F;

//! The offset of a parabola's top from the middle one of three values.
double vertex(const float* middle)
{
    const double bend = 2.0 * middle[0] - middle[-1] - middle[1];
    return bend > 0 ? std::clamp((middle[1] - middle[-1]) / (2 * bend), -0.5, 0.5) : 0;
}

} // namespace

chirp_search::chirp_search(const burst_map& map, int antennas, double max_offset)
    : d_max_offset(max_offset),
      d_reach(static_cast<int>(std::ceil(lag_a_cycle * max_offset))),
      d_half(kernels::round_to_line(static_cast<int>(band_edge(max_offset) * size))),
      d_chirp_start((map.first_pilot + pilot_symbols / 2 - 1) * symbol_samples),
      d_threshold(static_cast<float>(
          boost::math::gamma_q_inv(2.0 * antennas, false_peak_rate / (1 + d_reach)) /
          antennas)),
      d_band(2 * d_half, 1, subcarriers),
      d_block(size, antennas),
      d_whole(size, 1)
{
    planes chips;
    map.write_chips(0, chips);
    const matrix elements = unpack(chips);
    for (planes* chirp : { &d_up, &d_down }) {
        const int t = d_chirp_start / symbol_samples + (chirp == &d_up ? 0 : 1);
        pack(modulate_symbols(map.ofdm, elements.middleRows(t * map.pitch, subcarriers))
                 .normalized(),
             *chirp);
        planes spectrum(size, 1);
        transform_columns(dft_direction::to_frequencies, { *chirp, 0 }, 1, spectrum, 0);
        const matrix all = unpack(spectrum);
        matrix band(2 * d_half, 1);
        band << all.bottomRows(d_half), all.topRows(d_half);
        pack(band, *chirp);
    }
}

//! Leaves the running means in d_means.
void chirp_search::correlate(const planes& chirp, Eigen::ArrayXf& scores)
{
    scores.setZero(size);
    const kernels::columns_from pilot{ chirp, 0 };
    for (int m = 0; m < d_block.cols(); ++m) {
        // A shift in frequency leaves the energies as they are.
        add_delay_profile({ d_band.residual, m }, &pilot, size, size, 1, scores.data());
    }
    constexpr int steps = size / mean_step;
    constexpr int side = mean_reach / mean_step;
    auto runs = Eigen::Array<float, mean_step, steps>::Map(scores.data());
    const Eigen::Array<float, steps, 1> means = runs.colwise().mean().transpose();
    const float least = std::max(faintest_mean * means.mean(), 1e-30F);
    d_means.resize(steps);
    for (int step = 0; step < steps; ++step) {
        const int top = std::clamp(step - side, 0, steps - 2 * side - 1);
        d_means(step) = std::max(means.segment<2 * side + 1>(top).mean(), least);
        runs.col(step) *= 1 / d_means(step);
    }
}

float chirp_search::score(int up, int lag) const
{
    return std::abs(lag) > d_reach
               ? 0
               : d_up_scores(up) + d_down_scores(up + symbol_samples + lag);
}

void chirp_search::pair(std::int64_t first, std::vector<chirp_peak>& peaks) const
{
    const auto consider = [&](int up, int lag) {
        const float own = score(up, lag);
        if (own < d_threshold || up < margin || up >= margin + stretch) {
            return;
        }
        for (const auto& [shift, turn] :
             { std::pair(1, 0), std::pair(0, 1), std::pair(1, -1) }) {
            if (own <= score(up + shift, lag + turn) ||
                own < score(up - shift, lag - turn)) {
                return;
            }
        }
        const int down = up + symbol_samples + lag;
        const double early = up + vertex(&d_up_scores(up));
        const double late = down + vertex(&d_down_scores(down)) - symbol_samples;
        peaks.push_back(
            { own,
              static_cast<double>(first - margin - d_chirp_start) + (early + late) / 2,
              std::clamp((late - early) / lag_a_cycle, -d_max_offset, d_max_offset),
              false });
    };
    // The stronger of a pair has half the threshold, which few samples reach.
    for (int time = margin - d_reach; time < margin + stretch + d_reach; ++time) {
        const float up = d_up_scores(time);
        const float down = d_down_scores(time + symbol_samples);
        for (int lag = -d_reach; 2 * up >= d_threshold && lag <= d_reach; ++lag) {
            if (up >= d_down_scores(time + symbol_samples + lag)) {
                consider(time, lag);
            }
        }
        for (int lag = -d_reach; 2 * down >= d_threshold && lag <= d_reach; ++lag) {
            if (time - lag >= margin && down > d_up_scores(time - lag)) {
                consider(time - lag, lag);
            }
        }
    }
}

bool chirp_search::run(const residual_stream& stream,
                       std::int64_t first,
                       bool in_full,
                       std::vector<chirp_peak>& peaks)
{
    stream.read(first - margin, d_block);
    planes& band = d_band.residual;
    band.resize(2 * d_half, d_block.cols());
    for (int m = 0; m < band.cols(); ++m) {
        transform_columns(dft_direction::to_frequencies, { d_block, m }, 1, d_whole, 0);
        for (const auto& [from, to] : { std::pair(d_whole.re(0), band.re(m)),
                                        std::pair(d_whole.im(0), band.im(m)) }) {
            std::copy_n(from, d_half, std::copy_n(from + size - d_half, d_half, to));
        }
    }
    d_band.excise();
    const double unit = d_band.normalise();
    if (unit == 0) {
        d_levels = 0;
        return true;
    }
    d_band.start();
    const auto earlier = static_cast<std::ptrdiff_t>(peaks.size());
    const auto add_peaks = [&] {
        correlate(d_down, d_down_scores);
        correlate(d_up, d_up_scores);
        pair(first, peaks);
    };
    add_peaks();
    const auto faint =
        std::stable_partition(peaks.begin() + earlier, peaks.end(), [](chirp_peak& peak) {
            return peak.plain = peak.score > plain_score;
        });
    double gain = 1;
    const bool is_white = !d_band.whiten({});
    if (!is_white) {
        peaks.erase(faint, peaks.end());
        if (in_full) {
            add_peaks();
            gain = d_band.whitening_gain();
        }
    }
    if (peaks.size() - earlier > most_peaks) {
        std::stable_sort(peaks.begin() + earlier, peaks.end(), goes_before);
        peaks.resize(earlier + most_peaks);
    }
    constexpr int steps_a_cell = cell_samples / mean_step;
    d_levels =
        d_means(Eigen::seqN(margin / mean_step, stretch / cell_samples, steps_a_cell))
            .cast<double>() /
        (unit * unit * d_block.cols() * gain);
    return is_white || in_full;
}

} // namespace gr::jadce::aloha
