// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/estimator_job.h"

namespace gr::jadce {

std::vector<tuned_solver>
make_solvers(const std::shared_ptr<const block_settings>& settings,
             const solver_options& options)
{
    std::vector<tuned_solver> all;
    all.push_back({ ep_solver(settings->model, options), settings });
    solver_options narrow = options;
    narrow.threads = 1;
    for (int worker = 0; worker_count(options) > 1 && worker < worker_count(options);
         ++worker) {
        all.push_back({ ep_solver(settings->model, narrow), settings });
    }
    return all;
}

estimator_job::estimator_job(std::vector<tuned_solver>& all,
                             input_frame given,
                             std::shared_ptr<const block_settings> now)
    : solvers(all), frame(std::move(given)), settings(std::move(now))
{
    fault = frame.fault;
}

void estimator_job::solve(int worker, bool alone)
{
    tuned_solver& tuned = solvers[alone ? 0 : worker + 1];
    const block_settings& before = *tuned.settings;
    if (settings->changed != before.changed) {
        tuned.solver.set_model(settings->model);
    }
    if (settings->threshold != before.threshold ||
        settings->false_alarm_rate != before.false_alarm_rate) {
        tuned.solver.set_threshold(settings->threshold);
        tuned.solver.set_false_alarm_rate(settings->false_alarm_rate);
    }
    tuned.settings = settings;

    tuned.solver.estimate(frame.data, result);
    if (tuned.solver.options().learn) {
        learned = tuned.solver.model();
    }
}

} // namespace gr::jadce
