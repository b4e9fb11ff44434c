// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/solver_pool.h"
#include <algorithm>

namespace gr::jadce {
namespace {

struct frame_abandoned {
};

} // namespace

solver_pool::solver_pool(const std::shared_ptr<const block_settings>& settings,
                         const solver_options& options)
    // Each frame of a learning solver needs the one before.
    : d_workers(options.learn ? 1 : options.threads),
      d_placement(static_cast<int>(d_workers))
{
    d_solvers.push_back({ ep_solver(settings->model, options), settings });
    solver_options narrow = options;
    narrow.threads = 1;
    for (std::size_t worker = 0; d_workers > 1 && worker < d_workers; ++worker) {
        d_solvers.push_back({ ep_solver(settings->model, narrow), settings });
    }
}

void solver_pool::run(const std::function<void()>& on_done)
{
    pause();
    d_pausing = false;
    for (int worker = 0; worker < static_cast<int>(d_workers); ++worker) {
        d_threads.emplace_back([this, worker, on_done] { serve(worker, on_done); });
    }
}

void solver_pool::pause()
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

std::size_t solver_pool::size() const
{
    const std::lock_guard lock(d_mutex);
    return d_jobs.size();
}

void solver_pool::submit(input_frame frame, std::shared_ptr<const block_settings> settings)
{
    {
        const std::lock_guard lock(d_mutex);
        job& added = d_jobs.emplace_back();
        added.state = frame.fault.empty() ? job::queued : job::done;
        added.frame = std::move(frame);
        added.settings = std::move(settings);
    }
    d_job_queued.notify_one();
}

bool solver_pool::ready() const
{
    const std::lock_guard lock(d_mutex);
    return !d_jobs.empty() && d_jobs.front().state == job::done;
}

void solver_pool::await_ready(std::chrono::milliseconds longest) const
{
    std::unique_lock lock(d_mutex);
    d_job_done.wait_for(lock, longest, [this] {
        return d_jobs.empty() || d_jobs.front().state == job::done;
    });
}

solver_pool::job solver_pool::collect()
{
    const std::lock_guard lock(d_mutex);
    job oldest = std::move(d_jobs.front());
    d_jobs.pop_front();
    return oldest;
}

void solver_pool::serve(int worker, const std::function<void()>& on_done)
{
    std::unique_lock lock(d_mutex);
    while (!d_pausing) {
        const auto next = std::find_if(d_jobs.begin(), d_jobs.end(), [](const job& each) {
            return each.state == job::queued;
        });
        if (next == d_jobs.end()) {
            d_placement.leave(worker);
            d_job_queued.wait(lock);
            continue;
        }
        job& work = *next;
        work.state = job::running;
        const bool alone = d_workers == 1 || d_jobs.size() == 1;
        lock.unlock();
        d_placement.arrive_apart(worker);
        const bool solved = solve(d_solvers[alone ? 0 : worker + 1], work);
        lock.lock();
        work.state = solved ? job::done : job::queued;
        lock.unlock();
        d_job_done.notify_one();
        on_done();
        lock.lock();
    }
}

bool solver_pool::solve(tuned_solver& tuned, job& work) const
{
    try {
        const block_settings& before = *tuned.settings;
        const block_settings& now = *work.settings;
        if (now.changed != before.changed) {
            tuned.solver.set_model(now.model);
        }
        if (now.threshold != before.threshold ||
            now.false_alarm_rate != before.false_alarm_rate) {
            tuned.solver.set_threshold(now.threshold);
            tuned.solver.set_false_alarm_rate(now.false_alarm_rate);
        }
        tuned.settings = work.settings;

        tuned.solver.estimate(work.frame.data, work.result, [this] {
            if (d_pausing) {
                throw frame_abandoned();
            }
        });
        if (tuned.solver.options().learn) {
            work.learned = tuned.solver.model();
        }
    } catch (const frame_abandoned&) {
        return false;
    } catch (const std::exception& error) {
        work.frame.fault = std::string("the solver failed: ") + error.what();
    }
    return true;
}

} // namespace gr::jadce
