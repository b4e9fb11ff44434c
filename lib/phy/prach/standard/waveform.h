// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_config.h>

namespace gr::jadce::prach {

//! Counts of samples come from products such as 0.01 x 15.36e6, which round by less.
constexpr double sample_slack = 1e-6;

//! Throws unless samples at this rate hold all subcarriers, and a preamble is of sane size.
void check_band(const prach_config& config, double sample_rate, double center);

//! The samples that fall within a preamble, if the first is taken `late` samples after its
//! start, from 0 to 1.
std::vector<std::complex<float>> synthesize(const prach_config& config,
                                            int preamble,
                                            double sample_rate,
                                            double center,
                                            double late);

} // namespace gr::jadce::prach
