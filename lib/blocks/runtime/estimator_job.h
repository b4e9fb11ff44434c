// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/job_pool.h"
#include "blocks/runtime/stream_frame.h"
#include "blocks/runtime/tunable_block.h"
#include <gnuradio/jadce/ep_solver.h>

namespace gr::jadce {

//! A solver, and the settings that it was last given.
struct tuned_solver {
    ep_solver solver;
    std::shared_ptr<const block_settings> settings;
};

//! Each frame of a learning solver needs the one before.
inline int worker_count(const solver_options& options)
{
    return options.learn ? 1 : options.threads;
}

//! First the one that puts all threads on a frame, then one for each worker if there are
//! several. Throws if the options don't suit the model.
std::vector<tuned_solver>
make_solvers(const std::shared_ptr<const block_settings>& settings,
             const solver_options& options);

//! One frame of the estimator block, under the settings of its time.
struct estimator_job final : job_pool::job {
    estimator_job(std::vector<tuned_solver>& all,
                  input_frame given,
                  std::shared_ptr<const block_settings> now);

    void solve(int worker, bool alone) override;

    std::vector<tuned_solver>& solvers;
    input_frame frame;
    std::shared_ptr<const block_settings> settings;
    estimate_result result;
    std::optional<system_model> learned;
};

} // namespace gr::jadce
