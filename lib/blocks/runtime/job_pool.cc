// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/job_pool.h"
#include <gnuradio/jadce/interruptible.h>
#include <algorithm>
#include <system_error>

namespace gr::jadce {
namespace {

// So many frames for each thread even out their times.
constexpr int jobs_a_worker = 4;

struct frame_abandoned {
};

} // namespace

job_pool::job_pool(int workers) : d_workers(workers), d_placement(workers) {}

void job_pool::run(const std::function<void()>& on_done)
{
    pause();
    d_pausing = false;
    for (int worker = 0; worker < d_workers; ++worker) {
        try {
            d_threads.emplace_back([this, worker, on_done] { serve(worker, on_done); });
        } catch (const std::system_error&) {
            // Fewer threads give the same results, and a block that cannot start hangs.
            if (d_threads.empty()) {
                throw;
            }
            break;
        }
    }
}

void job_pool::pause()
{
    {
        const std::lock_guard lock(d_mutex);
        d_pausing = true;
    }
    d_job_queued.notify_all();
    for (std::thread& thread : d_threads) {
        thread.join();
    }
    d_threads.clear();
}

std::size_t job_pool::size() const
{
    const std::lock_guard lock(d_mutex);
    return d_jobs.size();
}

bool job_pool::has_room() const
{
    const std::lock_guard lock(d_mutex);
    return std::count_if(d_jobs.begin(), d_jobs.end(), [](const entry& each) {
               return each.state != entry::skipped;
           }) < std::ptrdiff_t{ jobs_a_worker } * d_workers;
}

void job_pool::submit(std::unique_ptr<job> next)
{
    {
        const std::lock_guard lock(d_mutex);
        const auto state = next->fault.empty() ? entry::queued : entry::skipped;
        d_jobs.push_back({ std::move(next), state });
    }
    d_job_queued.notify_one();
}

bool job_pool::ready() const
{
    const std::lock_guard lock(d_mutex);
    return is_ready();
}

void job_pool::await_ready(std::chrono::milliseconds longest) const
{
    std::unique_lock lock(d_mutex);
    d_job_done.wait_for(lock, longest, [this] { return d_jobs.empty() || is_ready(); });
}

std::unique_ptr<job_pool::job> job_pool::take_oldest()
{
    const std::lock_guard lock(d_mutex);
    std::unique_ptr<job> oldest = std::move(d_jobs.front().work);
    d_jobs.pop_front();
    return oldest;
}

void job_pool::serve(int worker, const std::function<void()>& on_done)
{
    std::unique_lock lock(d_mutex);
    while (!d_pausing) {
        const auto next = std::find_if(d_jobs.begin(), d_jobs.end(), [](const entry& each) {
            return each.state == entry::queued;
        });
        if (next == d_jobs.end()) {
            d_placement.leave(worker);
            d_job_queued.wait(lock);
            continue;
        }
        entry& own = *next;
        own.state = entry::running;
        const bool alone = d_workers == 1 || d_jobs.size() == 1;
        lock.unlock();
        d_placement.arrive_apart(worker);
        const bool solved = solve(*own.work, worker, alone);
        lock.lock();
        own.state = solved ? entry::done : entry::queued;
        lock.unlock();
        d_job_done.notify_one();
        on_done();
        lock.lock();
    }
}

bool job_pool::solve(job& work, int worker, bool alone) const
{
    try {
        const interruptible scope([this] {
            if (d_pausing) {
                throw frame_abandoned();
            }
        });
        work.solve(worker, alone);
    } catch (const frame_abandoned&) {
        return false;
    } catch (const std::exception& error) {
        work.fault = std::string("the solver failed: ") + error.what();
    }
    return true;
}

} // namespace gr::jadce
