// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/core_placement.h"
#include "blocks/runtime/stream_frame.h"
#include "blocks/runtime/tunable_block.h"
#include <gnuradio/jadce/ep_solver.h>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <thread>

namespace gr::jadce {

//! Solves frames on threads of its own, and gives them back in order.
class solver_pool
{
public:
    struct job {
        input_frame frame; //!< gains a fault if the solver fails
        std::shared_ptr<const block_settings> settings;
        estimate_result result;
        std::optional<system_model> learned;
        enum { queued, running, done } state = queued;
    };

    //! Throws if the options don't suit the model.
    solver_pool(const std::shared_ptr<const block_settings>& settings,
                const solver_options& options);
    solver_pool(const solver_pool&) = delete;
    solver_pool(solver_pool&&) = delete;
    solver_pool& operator=(const solver_pool&) = delete;
    solver_pool& operator=(solver_pool&&) = delete;
    ~solver_pool() { pause(); }

    //! Starts the threads. They call `on_done` after each job.
    void run(const std::function<void()>& on_done);
    //! Ends the threads within an iteration. Their jobs begin again at the next run().
    void pause();
    //! Forgets all jobs. Only while paused.
    void clear() { d_jobs.clear(); }

    std::size_t size() const;
    bool has_room() const { return size() < 4 * d_workers; }
    void submit(input_frame frame, std::shared_ptr<const block_settings> settings);

    //! Whether the oldest job is done.
    bool ready() const;
    void await_ready(std::chrono::milliseconds longest) const;
    job collect();

private:
    struct tuned_solver {
        ep_solver solver;
        std::shared_ptr<const block_settings> settings;
    };

    void serve(int worker, const std::function<void()>& on_done);
    bool solve(tuned_solver& tuned, job& work) const;

    std::size_t d_workers;
    core_placement d_placement;
    //! First the one that puts all threads on a frame, then one for each worker if several.
    std::vector<tuned_solver> d_solvers;
    std::vector<std::thread> d_threads;

    mutable std::mutex d_mutex;
    std::condition_variable d_job_queued;
    mutable std::condition_variable d_job_done;
    std::deque<job> d_jobs; //!< adding and removing at the ends moves no other job
    std::atomic<bool> d_pausing{ false };
};

} // namespace gr::jadce
