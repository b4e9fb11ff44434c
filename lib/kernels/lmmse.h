// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/planes.h"

namespace gr::jadce::kernels {

//! One of the senders whose symbols are heard at once. A symbol is heard on several chips
//! and antennas, and its gain there is the chip's factor times the channel.
struct lmmse_sender {
    //! A column for each chip and antenna. Symbol i has row i % period, and a line of rows
    //! more repeats the first.
    planes channel;
    planes factors; //!< a row for each symbol, and a column for each chip
    //! With a the symbol's gains and C = I + the sum of all a a^H: column 0 is a^H C^-1 y,
    //! and the real plane of column 1 is a^H C^-1 a.
    planes filtered;
};

//! Filters a line of symbols from `first`. `heard` has a row for each symbol, which is y.
void filter_symbols(const planes& heard,
                    int first,
                    int period,
                    lmmse_sender* senders,
                    int count,
                    planes& scratch);

} // namespace gr::jadce::kernels
