// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/checks.h"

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

} // namespace gr::jadce
