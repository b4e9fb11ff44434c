// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/bursts/burst.h"

namespace gr::jadce {

void burst::start(const burst_map& map, int sender, int antennas)
{
    device = sender;
    map.write_chips(device, chips);
    wander.setZero(map.length);
    rotation.setOnes(map.length);
    channel.zero(map.width, 2 * antennas);
    delay = cfo = power = prior_power = error = slope_error = cfo_error = leverage = gain =
        evidence = 0;
    coherence.setOnes(map.length);
    certainty.setZero(map.length);
    map.of_pilots(certainty) = 1;
    llrs.zero(map.symbols, 1);
    sinrs.setZero(map.symbols);
    forget_symbols(map);
    first = map.first_pilot;
    end = map.end_pilot;
    sent.zero(map.rows(), 1);
    const int top = first * map.pitch;
    std::copy_n(chips.re(0) + top, (end - first) * map.pitch, sent.re(0) + top);
    std::copy_n(chips.im(0) + top, (end - first) * map.pitch, sent.im(0) + top);
    payload.reset();
}

void burst::forget_symbols(const burst_map& map)
{
    symbols.zero(map.symbols, 1);
    variances.setOnes(map.symbols);
    variance = 1;
}

void burst::rotate(const burst_map& map)
{
    const std::complex<double> advance = std::polar(1.0, cfo);
    std::complex<double> turn = std::polar(1.0, cfo * map.times(0));
    for (int t = 0; t < map.length; ++t, turn *= advance) {
        rotation(t) = std::complex<float>(turn);
        if (wander(t) != 0) {
            rotation(t) *= std::polar(1.0F, wander(t));
        }
    }
    coherence = (static_cast<float>(-2 * cfo_error) * map.times.square()).exp();
}

kernels::burst_view
burst::view(const burst_map& map, const planes& elements, const Eigen::ArrayXf& weights)
{
    d_factors = rotation * (coherence * weights);
    return { elements, channel, d_factors.data(), map.times.data(), first, end };
}

void burst::add_to(const burst_map& map, planes& grid, float sign)
{
    d_factors = sign * rotation;
    kernels::add_burst({ sent, channel, d_factors.data(), map.times.data(), first, end },
                       grid);
}

void burst::cancel_symbols(const burst_map& map, planes& grid, planes& scratch)
{
    map.spread(chips, symbols, scratch);
    blend(1, sent, -1, scratch, sent);
    first = 0;
    end = map.length;
    add_to(map, grid, 1);
    std::swap(sent, scratch);
    kernels::symbol_energies(sent, map.pitch, certainty.data());
    certainty /= static_cast<float>(map.width);
}

} // namespace gr::jadce
