// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/checks.h"

namespace gr::jadce {

//! Throws unless least <= value <= most, which NaN fails.
template <typename Number>
void check_between(const char* name,
                   Number value,
                   std::common_type_t<Number> least,
                   std::common_type_t<Number> most)
{
    if (!(value >= least && value <= most)) {
        refuse(name, " is ", value, ": it must be from ", least, " to ", most);
    }
}

//! Throws unless there is one value for all devices, or one for each.
inline void check_per_device(const char* name, const vector& values, Eigen::Index devices)
{
    if (values.size() != 1 && values.size() != devices) {
        refuse(name,
               " has ",
               values.size(),
               " values: it must have one, or one for each of the ",
               devices,
               " devices (columns of pilots)");
    }
}

} // namespace gr::jadce
