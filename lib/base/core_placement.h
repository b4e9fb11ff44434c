// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <vector>

namespace gr::jadce {

/*!
 * Keeps a group of busy threads on different cores, without pinning them.
 *
 * Linux tends to wake a thread on the core of its waker. In virtual machines it may leave
 * the two there for many milliseconds, while other cores idle.
 */
class core_placement
{
public:
    explicit core_placement(int threads);

    //! Notes the core of the calling thread, which is about to work.
    void arrive(int thread);
    //! The same, but first moves off a core on which another of the group is at work.
    void arrive_apart(int thread);
    void leave(int thread) { d_cores[thread] = nowhere; }

private:
    static constexpr int nowhere = -1;
    std::vector<std::atomic<int>> d_cores;
};

} // namespace gr::jadce
