// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

// What a PRACH configuration index stands for.
namespace gr::jadce::prach {

struct occasion_pattern {
    //! A frame has occasions if its number modulo x is y.
    int x;
    int y;
    const char* subframes; //!< a digit for each
    int first_symbol = 0;
    int slots = 1;     //!< with occasions, of a subframe's two at 30 kHz
    int occasions = 1; //!< in such a slot, one after the other
};

struct configuration {
    std::string format;
    occasion_pattern pattern;
};

//! Both throw for an index that the standard does not have.
configuration nr_configuration(int index, bool is_paired);
configuration lte_configuration(int index);

} // namespace gr::jadce::prach
