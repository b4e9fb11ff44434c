// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/prach/search/zone_map.h"

namespace gr::jadce::prach {

//! The paths that come from one burst.
struct arrival {
    int root;
    double position; //!< of the first path
    reading read;    //!< of that position
    double power;    //!< at a branch, in the user's units
};

struct tap {
    int arrival;
    double position;
    double offset; //!< in subcarriers
};

//! What a search has found in an occasion.
struct arrivals {
    void clear()
    {
        bursts.clear();
        taps.clear();
    }

    std::vector<arrival> bursts;
    std::vector<tap> taps;
    matrix gains; //!< a row for each tap and a column for each branch, and some to spare
};

//! The first path is the earliest with this share of the strongest's energy.
constexpr double first_path_share = 0.1;

} // namespace gr::jadce::prach
