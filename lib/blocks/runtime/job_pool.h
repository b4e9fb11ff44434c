// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/core_placement.h"
#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <thread>

namespace gr::jadce {

//! Solves a block's frames on threads of its own, and gives them back in order.
class job_pool
{
public:
    struct job {
        virtual ~job() = default;
        //! \param alone no other job is in the pool, so that this one may use all threads
        virtual void solve(int worker, bool alone) = 0;

        //! Why it has no result. One that comes with a fault only keeps its place.
        std::string fault;
    };

    //! The fault of a frame that a live block had no room for.
    static constexpr const char* too_late = "the receiver fell behind";

    explicit job_pool(int workers);
    job_pool(const job_pool&) = delete;
    job_pool(job_pool&&) = delete;
    job_pool& operator=(const job_pool&) = delete;
    job_pool& operator=(job_pool&&) = delete;
    ~job_pool() { pause(); }

    //! Starts the threads. They call `on_done` after each job.
    void run(const std::function<void()>& on_done);
    //! Interrupts the threads, and ends them. Their jobs begin again at the next run().
    void pause();
    //! Forgets all jobs. Only while paused.
    void clear() { d_jobs.clear(); }

    std::size_t size() const;
    bool has_room() const;
    void submit(std::unique_ptr<job> next);

    //! Whether the oldest job is done.
    bool ready() const;
    void await_ready(std::chrono::milliseconds longest) const;
    //! Takes out the oldest job, which must be done unless the pool is paused.
    template <typename Job>
    std::unique_ptr<Job> collect()
    {
        return std::unique_ptr<Job>(static_cast<Job*>(take_oldest().release()));
    }

private:
    struct entry {
        std::unique_ptr<job> work;
        enum { queued, running, done, skipped } state;
    };

    bool is_ready() const { return !d_jobs.empty() && d_jobs.front().state >= entry::done; }
    std::unique_ptr<job> take_oldest();
    void serve(int worker, const std::function<void()>& on_done);
    bool solve(job& work, int worker, bool alone) const;

    int d_workers;
    core_placement d_placement;
    std::vector<std::thread> d_threads;

    mutable std::mutex d_mutex;
    std::condition_variable d_job_queued;
    mutable std::condition_variable d_job_done;
    std::deque<entry> d_jobs; //!< adding and removing at the ends moves no other entry
    std::atomic<bool> d_pausing{ false };
};

} // namespace gr::jadce
