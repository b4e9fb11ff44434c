// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_config.h>

// A cell's preambles are cyclic shifts of a few Zadoff-Chu roots (TS 38.211, 6.3.3.1).
// Shifts are in samples of the sequence, 1 / (L spacing).
namespace gr::jadce::prach {

//! The delays that belong to one preamble.
int zone_width(const prach_config& config);

//! The whole subcarriers of Doppler, either way, for which the cell's set leaves room.
int doppler_reach(const prach_config& config);
//! The delay that one subcarrier of Doppler looks like: the inverse of u, modulo L.
int doppler_shift(int length, int u);

struct shifted_root {
    int u;
    int shift; //!< C_v
};
//! Of each preamble.
std::vector<shifted_root> shifted_roots(const prach_config& config);

//! A root on its subcarriers, each of magnitude 1.
Eigen::VectorXcd root_spectrum(int length, int u);

} // namespace gr::jadce::prach
