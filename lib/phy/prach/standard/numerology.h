// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

// The symbols of a subframe (TS 38.211, 5.3). Times are in seconds, and spacings in Hz.
namespace gr::jadce::prach {

constexpr double basic_rate = 30.72e6; //!< 1 / (kappa T_c)
constexpr double subframe_time = 1e-3;
constexpr int frame_subframes = 10;
constexpr int slot_symbols = 14;
//! 16 kappa, by which the first symbol of each half subframe is longer.
constexpr double longer_prefix = 16 / basic_rate;

inline int symbols_in_subframe(double spacing)
{
    return slot_symbols * static_cast<int>(spacing / 15e3);
}

//! From the start of the subframe.
inline double symbol_start(int symbol, double spacing)
{
    const int half = symbols_in_subframe(spacing) / 2;
    const int longer = (symbol + half - 1) / half;
    return symbol * (2048 + 144) / (2048 * spacing) + longer * longer_prefix;
}

//! What a short preamble's prefix gains: 16 kappa for each of 0 and 0.5 ms that it covers.
inline double extra_prefix(int symbol, double spacing, double duration)
{
    const double rounding = 0.01 / basic_rate;
    const double start = symbol_start(symbol, spacing) - rounding;
    const auto covers = [&](double time) {
        return start < time && time < start + duration;
    };
    return (covers(0) ? longer_prefix : 0) +
           (covers(subframe_time / 2) ? longer_prefix : 0);
}

} // namespace gr::jadce::prach
