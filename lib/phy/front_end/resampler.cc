// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/resampler.h"
#include <gnuradio/fft/window.h>
#include <boost/math/special_functions/sinc.hpp>

namespace gr::jadce {
namespace {

// In dB, for aliases and for the ripple.
constexpr double stop_band_loss = 70;
// Of a sample at the lower rate. Taking the nearest leaves an error 65 dB down.
constexpr double filter_phases = 1024;

} // namespace

resampler::resampler(double step, double band, int antennas)
    : d_step(step), d_held(std::size_t{ 2 } * antennas)
{
    // Kaiser's formulas. Aliases may fall anywhere outside the band.
    const double lower_rate = std::min(1.0, 1 / step);
    const double transition = 2 * M_PI * (lower_rate - 2 * band);
    const auto half = static_cast<int>((stop_band_loss - 8) / (2.285 * transition) / 2) + 1;
    const auto phases = static_cast<int>(std::ceil(filter_phases * lower_rate));
    const std::vector<float> window =
        gr::fft::window::kaiser(2 * half * phases + 1, 0.1102 * (stop_band_loss - 8.7));
    d_taps.resize(Eigen::Index{ 2 } * half, phases + 1);
    for (int phase = 0; phase <= phases; ++phase) {
        for (int tap = 0; tap < 2 * half; ++tap) {
            const int place = (tap + 1) * phases - phase;
            const double time = static_cast<double>(place) / phases - half;
            d_taps(tap, phase) =
                static_cast<float>(window[place] * lower_rate *
                                   boost::math::sinc_pi(M_PI * lower_rate * time));
        }
    }
    restart();
}

void resampler::restart()
{
    for (auto& own : d_held) {
        own.assign(reach(), 0);
    }
    d_first = -reach();
    d_next = 0;
}

rows resampler::run(const rows_view& samples)
{
    for (std::size_t part = 0; part < d_held.size(); ++part) {
        for (const auto& row : samples.rowwise()) {
            d_held[part].push_back(reinterpret_cast<const float*>(row.data())[part]);
        }
    }
    const auto place = [&](std::int64_t n) { return static_cast<double>(n) * d_step; };
    const auto top = [&](std::int64_t n) {
        return static_cast<std::int64_t>(place(n)) + 1 - reach() - d_first;
    };
    const auto held = static_cast<std::int64_t>(d_held[0].size());
    Eigen::Index count = 0;
    while (top(d_next + count) + d_taps.rows() <= held) {
        ++count;
    }
    rows out(count, samples.cols());
    for (Eigen::Index n = 0; n < count; ++n, ++d_next) {
        const double fraction = place(d_next) - std::floor(place(d_next));
        const auto taps =
            d_taps.col(std::lround(fraction * static_cast<double>(d_taps.cols() - 1)));
        auto* parts = reinterpret_cast<float*>(out.row(n).data());
        // VOLK 2.5's kernel for this crashes on taps that are not aligned.
        for (const std::vector<float>& own : d_held) {
            *parts++ = taps.dot(Eigen::VectorXf::Map(&own[top(d_next)], taps.size()));
        }
    }
    const std::int64_t spent = std::min(top(d_next), held);
    for (auto& own : d_held) {
        own.erase(own.begin(), own.begin() + spent);
    }
    d_first += spent;
    return out;
}

} // namespace gr::jadce
