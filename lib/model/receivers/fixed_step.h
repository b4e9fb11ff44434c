// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/quantized_receiver.h>
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

//! A running ADC's step is hardware, and must not follow the model's power.
inline system_model with_step_fixed(const system_model& model)
{
    const quantized_receiver* quantizer = model.receiver().quantizer();
    return quantizer == nullptr
               ? model
               : model.with_receiver(quantized_receiver(
                     quantizer->noise(), quantizer->bits(), quantizer->step()));
}

} // namespace gr::jadce
