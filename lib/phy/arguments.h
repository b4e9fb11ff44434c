// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/bounds.h"
#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

template <typename Value>
[[noreturn]] void
refuse_value(const std::string& name, const Value& value, const std::string& rule)
{
    refuse(name, " is ", value, ", but must be ", rule);
}

//! Throws unless the period has room for a slot of so many samples.
void check_slot_fits(const frame_format& format, int samples);

//! The samples of the slot that carries the model's pilots. Throws if the two disagree.
int slot_samples(const frame_format& format, const system_model& model);

//! From the first path to the last, in the propagation's own unit.
double path_span(const propagation& channel);

} // namespace gr::jadce
