// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/arguments.h"
#include <gnuradio/io_signature.h>

namespace gr::jadce {

//! The bits of I in one sample: 8, 16, or 32 for floats.
inline int bits_of_format(const std::string& format)
{
    if (format != "sc8" && format != "sc16" && format != "fc32") {
        refuse_value("format", '"' + format + '"', R"("sc8", "sc16" or "fc32")");
    }
    return std::stoi(format.substr(2));
}

inline io_signature::sptr row_of_samples(int antennas, int bits)
{
    return io_signature::make(1, 1, antennas * 2 * bits / 8);
}

} // namespace gr::jadce
