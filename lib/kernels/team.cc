// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/team.h"
#include "kernels/denormals.h"
#include <chrono>

namespace gr::jadce::kernels {
namespace {

// Waking a sleeping thread takes as long as a small product, so poll first.
template <typename Ready>
void poll_briefly(Ready ready)
{
    const auto limit = std::chrono::steady_clock::now() + std::chrono::microseconds(500);
    while (!ready() && std::chrono::steady_clock::now() < limit) {
        std::this_thread::yield();
    }
}

} // namespace

team::team(int threads)
{
    try {
        for (int i = 1; i < threads; i++) {
            d_helpers.emplace_back([this] { help(); });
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
    std::unique_lock lock(d_mutex);
    d_task = &task;
    d_unfinished = parts;
    d_unclaimed = parts;
    d_posted.notify_all();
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

void team::help()
{
    const flush_denormals flushing;
    for (;;) {
        poll_briefly([this] { return d_unclaimed > 0; });
        std::unique_lock lock(d_mutex);
        d_posted.wait(lock, [this] { return d_unclaimed > 0 || d_closing; });
        if (d_closing) {
            return;
        }
        drain(lock);
    }
}

} // namespace gr::jadce::kernels
