// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/team.h"
#include "base/denormals.h"
#include <chrono>

namespace gr::jadce {
namespace {

// Waking a thread takes as long as a small product, and may put it on the wrong core. So
// poll first, for longer than the serial part of an iteration takes.
template <typename Ready>
void poll_briefly(Ready ready)
{
    const auto limit = std::chrono::steady_clock::now() + std::chrono::milliseconds(4);
    while (!ready() && std::chrono::steady_clock::now() < limit) {
        std::this_thread::yield();
    }
}

} // namespace

team::team(int threads) : d_placement(threads)
{
    try {
        for (int i = 1; i < threads; i++) {
            d_helpers.emplace_back([this, i] { help(i); });
        }
    } catch (...) {
        disband();
        throw;
    }
}

team::~team() { disband(); }

void team::disband()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_posted.notify_all();
    for (auto& helper : d_helpers) {
        helper.join();
    }
}

void team::run(int parts, const std::function<void(int)>& task)
{
    d_placement.arrive(0);
    std::unique_lock lock(d_mutex);
    d_task = &task;
    d_unfinished = parts;
    d_unclaimed = parts;
    d_round++;
    d_posted.notify_all();
    if (d_sleepers > 0) {
        // One that wakes on this core needs a moment on it, in order to leave.
        lock.unlock();
        std::this_thread::yield();
        lock.lock();
    }
    drain(lock);
    lock.unlock();
    poll_briefly([this] { return d_unfinished == 0; });
    lock.lock();
    d_finished.wait(lock, [this] { return d_unfinished == 0; });
}

void team::drain(std::unique_lock<std::mutex>& lock)
{
    while (d_unclaimed > 0) {
        const int part = --d_unclaimed;
        const auto* task = d_task;
        lock.unlock();
        (*task)(part);
        lock.lock();
        if (--d_unfinished == 0) {
            d_finished.notify_one();
        }
    }
}

void team::help(int member)
{
    const flush_denormals flushing;
    std::uint64_t seen = 0;
    const auto has_news = [&] { return d_round != seen || d_closing; };
    for (;;) {
        std::unique_lock lock(d_mutex);
        d_sleepers++;
        d_posted.wait(lock, has_news);
        d_sleepers--;
        if (d_closing) {
            return;
        }
        // Even if it comes too late for this round, it is then in place for the next.
        seen = d_round;
        lock.unlock();
        d_placement.arrive_apart(member);
        lock.lock();
        drain(lock);
        lock.unlock();
        poll_briefly(has_news);
    }
}

} // namespace gr::jadce
