// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/checks.h"
#include <iomanip>

namespace gr::jadce {

//! In bytes: the least of the machine's memory, its container's and the address space.
double memory_limit();

//! Throws if so many bytes cannot be had. The parts name the arguments that ask for them.
template <typename... Parts>
void check_memory(double bytes, const Parts&... parts)
{
    if (const double limit = memory_limit(); bytes > limit) {
        refuse(parts...,
               std::setprecision(3),
               ": that needs about ",
               bytes / 1e9,
               " GB of memory, and there are ",
               limit / 1e9);
    }
}

} // namespace gr::jadce
