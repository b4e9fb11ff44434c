// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/core_placement.h"
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::jadce {

//! Threads that share the parts of one product. The caller is one of them.
class team
{
public:
    explicit team(int threads);
    ~team();
    team(const team&) = delete;
    team(team&&) = delete;
    team& operator=(const team&) = delete;
    team& operator=(team&&) = delete;

    int size() const { return static_cast<int>(d_helpers.size()) + 1; }

    //! Runs task(0) to task(parts - 1), and returns when all are done. Tasks don't throw.
    void run(int parts, const std::function<void(int)>& task);

private:
    void help(int member);
    void drain(std::unique_lock<std::mutex>& lock);
    void disband();

    core_placement d_placement;
    std::mutex d_mutex;
    std::condition_variable d_posted;
    std::condition_variable d_finished;
    const std::function<void(int)>* d_task = nullptr;
    int d_unclaimed = 0;
    int d_sleepers = 0;
    // Changed under the mutex. They are atomic so that a waiting thread can poll them.
    std::atomic<bool> d_closing{ false };
    std::atomic<std::uint64_t> d_round{ 0 };
    std::atomic<int> d_unfinished{ 0 };
    std::vector<std::thread> d_helpers;
};

} // namespace gr::jadce
