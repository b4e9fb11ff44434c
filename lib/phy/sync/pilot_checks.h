// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/front_end.h"
#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

//! The front end for a model's slots. It takes no peak of a pilot for an impulse, as sparse
//! pilots and flat ones on OFDM have those, nor the model's own ADC for a fault.
front_end_options
checks_for(const system_model& model, const frame_format& format, bool correct);

} // namespace gr::jadce
