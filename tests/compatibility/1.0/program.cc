// SPDX-License-Identifier: GPL-3.0-or-later
// A user's program for release 1.0. It fails unless the errors are as predicted.
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/channel_model.h>
#include <gnuradio/jadce/device_source.h>
#include <gnuradio/jadce/ep_estimator.h>
#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/replica.h>
#include <gnuradio/jadce/scene.h>
#include <gnuradio/jadce/se_monitor.h>
#include <gnuradio/jadce/simulate.h>
#include <gnuradio/jadce/state_evolution.h>
#include <gnuradio/top_block.h>
#include <cmath>
#include <iostream>

namespace jadce = gr::jadce;

namespace {

constexpr int frames = 20;

double solver_nmse(const jadce::system_model& model)
{
    jadce::solver_options options;
    options.method = "auto";
    options.max_iterations = 50;
    jadce::ep_solver solver(model, options);
    double error = 0;
    double power = 0;
    for (int seed = 0; seed < frames; ++seed) {
        const jadce::frame frame = jadce::simulate(model, seed);
        error += (solver.estimate(frame.received).channels - frame.channels).squaredNorm();
        power += frame.channels.squaredNorm();
    }
    return error / power;
}

double flowgraph_nmse(const jadce::system_model& model)
{
    const auto source = jadce::device_source::make(model, 1, frames);
    const auto channel = jadce::channel_model::make(model, 1);
    const auto estimator = jadce::ep_estimator::make(model);
    const auto monitor = jadce::se_monitor::make(model);
    const auto graph = gr::make_top_block("program");
    graph->connect(source, 0, channel, 0);
    graph->connect(channel, 0, estimator, 0);
    graph->connect(estimator, 0, monitor, 0);
    graph->connect(estimator, 1, monitor, 1);
    graph->connect(source, 0, monitor, 2);
    graph->run();
    return monitor->totals().nmse;
}

} // namespace

int main()
{
    const jadce::system_model model(
        jadce::gaussian_pilots(128, 256, 1),
        jadce::bernoulli_gaussian(0.1, jadce::exponential_covariance(4, 0.7, 0.6)),
        jadce::gaussian_receiver(0.01));
    const double predicted = jadce::state_evolution(model, 20).nmse(19);

    int status = 0;
    for (const double nmse :
         { solver_nmse(model), flowgraph_nmse(model), jadce::replica(model).nmse }) {
        const double gap_db = 10 * std::log10(nmse / predicted);
        std::cout << gap_db << " dB from state evolution\n";
        if (!(std::abs(gap_db) < 1)) {
            status = 1;
        }
    }
    return status;
}
