// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"

namespace gr::jadce {

void check_probability(const char* name, double value)
{
    if (!(value >= 0 && value <= 1)) {
        refuse(name, " is ", value, ": it must be a probability, from 0 to 1");
    }
}

void check_detection(double threshold, double false_alarm_rate)
{
    check_probability("threshold", threshold);
    if (!(false_alarm_rate >= 0 && false_alarm_rate < 1)) {
        refuse("false_alarm_rate is ",
               false_alarm_rate,
               ": it must be below 1, and above 0 unless the threshold is to be used");
    }
}

void check_shape(const char* name, const rows_view& value, int count, int width)
{
    if (value.rows() != count || value.cols() != width) {
        refuse(name,
               " is ",
               value.rows(),
               " x ",
               value.cols(),
               ": the model needs ",
               count,
               " rows of ",
               width,
               " antennas");
    }
}

} // namespace gr::jadce
