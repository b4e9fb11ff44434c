// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/pilots/pilot_book.h"

namespace gr::jadce {

//! Devices whose pilots are equal up to a factor, so that only their sum is heard.
struct twin_group {
    std::vector<int> devices;
    std::vector<std::complex<double>>
        turns; //!< each one's unit pilot, as a multiple of the first's
};

std::vector<twin_group> find_twins(const pilot_book& book);

} // namespace gr::jadce
