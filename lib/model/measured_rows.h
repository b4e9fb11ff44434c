// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/simulate.h>

namespace gr::jadce {

//! Throws unless the measured rows, if there are any, suit the model.
void check_measured(const system_model& model, const matrix& measured);

//! draw_devices() without check_measured(), which reads every row, and without the channel.
frame draw_from_checked(const system_model& model,
                        std::uint64_t seed,
                        std::uint64_t number,
                        const matrix& measured);

} // namespace gr::jadce
