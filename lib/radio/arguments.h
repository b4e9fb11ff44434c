// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/bounds.h"
#include <gnuradio/jadce/frame_format.h>

namespace gr::jadce {

template <typename Value>
[[noreturn]] void
refuse_value(const std::string& name, const Value& value, const std::string& rule)
{
    refuse(name, " is ", value, ", but must be ", rule);
}

inline void check_slot_fits(const frame_format& format, int length)
{
    const int frame = format.slot_offset() + length;
    if (format.period() != 0 && format.period() < frame) {
        refuse_value("period",
                     format.period(),
                     "at least beacon, guard and pilot: " + std::to_string(frame) +
                         " samples");
    }
}

} // namespace gr::jadce
