// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <sstream>
#include <stdexcept>

namespace gr::jadce {

constexpr int most_antennas = 1024;
constexpr int most_threads = 256;

//! Throws std::invalid_argument. The parts name the argument, its value and the rule.
template <typename... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

void check_probability(const char* name, double value);
void check_detection(double threshold, double false_alarm_rate);

//! Throws unless the rows have this shape.
void check_shape(const char* name, const rows_view& value, int count, int width);

} // namespace gr::jadce
