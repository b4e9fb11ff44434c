// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/memory.h"
#include <algorithm>
#include <fstream>
#include <sys/resource.h>
#include <unistd.h>

namespace gr::jadce {
namespace {

double installed_memory()
{
    const double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) *
                         static_cast<double>(sysconf(_SC_PAGESIZE));
    double least = bytes > 0 ? bytes : std::numeric_limits<double>::infinity();
    for (const char* path :
         { "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes" }) {
        if (double allowed = 0; std::ifstream(path) >> allowed) {
            least = std::min(least, allowed);
        }
    }
    return least;
}

} // namespace

double memory_limit()
{
    static const double installed = installed_memory();
    rlimit space{};
    return getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY
               ? std::min(installed, static_cast<double>(space.rlim_cur))
               : installed;
}

} // namespace gr::jadce
