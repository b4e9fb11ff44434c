// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/core_placement.h"

#if defined(__linux__)
#include <sched.h>
#endif

namespace gr::jadce {

core_placement::core_placement(int threads) : d_cores(threads)
{
    for (auto& core : d_cores) {
        core = nowhere;
    }
}

#if defined(__linux__)

void core_placement::arrive(int thread) { d_cores[thread] = sched_getcpu(); }

void core_placement::arrive_apart(int thread)
{
    leave(thread);
    cpu_set_t taken;
    CPU_ZERO(&taken);
    for (const auto& other : d_cores) {
        if (const int core = other; core != nowhere) {
            CPU_SET(core, &taken);
        }
    }
    cpu_set_t allowed;
    if (CPU_ISSET(sched_getcpu(), &taken) &&
        sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        cpu_set_t spare;
        CPU_AND(&taken, &taken, &allowed);
        CPU_XOR(&spare, &allowed, &taken);
        if (CPU_COUNT(&spare) > 0 && sched_setaffinity(0, sizeof spare, &spare) == 0) {
            sched_setaffinity(0, sizeof allowed, &allowed);
        }
    }
    arrive(thread);
}

#else

void core_placement::arrive(int /*thread*/) {}
void core_placement::arrive_apart(int /*thread*/) {}

#endif

} // namespace gr::jadce
