// SPDX-License-Identifier: GPL-3.0-or-later
// Timings of whole frames and of the theory, and the memory that they hold.
#include "scene.h"
#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/simulate.h>
#include <gnuradio/jadce/state_evolution.h>
#include <chrono>
#include <malloc.h>

namespace gr::jadce {
namespace {

//! Frames differ in cost, so each repetition takes all of these equally often.
constexpr int frames_a_pass = 16;

void time_frames(benchmark::State& state, const timed_scene& which, int threads)
{
    std::vector<rows> frames(frames_a_pass);
    for (std::size_t i = 0; i < frames.size(); i++) {
        frames[i] = simulate(which.kept_model(), 2, i).received;
    }
    solver_options options;
    options.threads = threads;
    ep_solver solver(which.kept_model(), options);
    estimate_result result = solver.estimate(frames.back());
    // A percentile needs the frames of all repetitions.
    static std::map<std::string, std::vector<double>> timed;
    std::vector<double>& latencies = timed[which.name() + std::to_string(threads)];
    double iterations = 0;
    while (state.KeepRunningBatch(frames_a_pass)) {
        for (const rows& received : frames) {
            const auto start = std::chrono::steady_clock::now();
            solver.estimate(received, result);
            latencies.push_back(
                std::chrono::duration<double>(std::chrono::steady_clock::now() - start)
                    .count());
            iterations += result.iterations;
        }
    }
    std::sort(latencies.begin(), latencies.end());
    state.counters["steps"] = iterations / static_cast<double>(state.iterations());
    state.counters["frames"] = static_cast<double>(latencies.size());
    state.counters["median"] = latencies[latencies.size() / 2];
    state.counters["p99"] = latencies[latencies.size() * 99 / 100];
}

//! The same frames against 30 iterations with a tolerance of 0, which skips no device and
//! rounds no product to 16 bits.
void measure_shortcuts(benchmark::State& state, const timed_scene& which)
{
    ep_solver quick(which.kept_model());
    solver_options options;
    options.tolerance = 0;
    options.max_iterations = 30;
    ep_solver full(which.kept_model(), options);
    while (state.KeepRunningBatch(frames_a_pass)) {
        for (int i = 0; i < frames_a_pass; i++) {
            const frame drawn = simulate(which.kept_model(), 2, i);
            const auto count = [&](const std::string& name, const estimate_result& found) {
                state.counters[name + "error"] +=
                    (found.channels - drawn.channels).squaredNorm();
                state.counters[name + "misses"] +=
                    static_cast<double>((drawn.active && !found.active).count());
            };
            count("", quick.estimate(drawn.received));
            count("full_", full.estimate(drawn.received));
        }
    }
}

void time_evolution(benchmark::State& state, const timed_scene& which)
{
    const system_model& model = which.kept_model();
    while (state.KeepRunning()) {
        benchmark::DoNotOptimize(state_evolution(model).nmse(0));
    }
}

//! The heap that a model and a solver hold after a frame. The pilots must be new ones.
void measure_memory(benchmark::State& state, const timed_scene& which)
{
    const auto in_use = [] {
        return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd);
    };
    while (state.KeepRunning()) {
        const double before = in_use();
        const system_model model = which.model();
        ep_solver solver(model);
        solver.estimate(simulate(model).received);
        state.counters["bytes"] = in_use() - before;
    }
}

void add_frames(const timed_scene& which)
{
    add_timing("frame/" + which.name(), time_frames, which, 1);
}

void add_with_memory(const timed_scene& which)
{
    add_frames(which);
    add_timing("memory/" + which.name(), measure_memory, which)->Iterations(1);
}

void add_flat_scenes()
{
    for (const timed_scene& base : four_sizes) {
        for (const timed_scene& which :
             { base, base.with("zc", &timed_scene::pilots, timed_scene::zadoff_chu) }) {
            add_with_memory(which);
            add_timing("shortcuts/" + which.name(), measure_shortcuts, which)
                ->Iterations(1);
            if (base.name() == four_sizes[0].name()) {
                const timed_scene quantized = which.with("3-bit", &timed_scene::bits, 3);
                add_frames(quantized);
                add_frames(quantized.with("diagonal", &timed_scene::correlated, false));
            }
        }
    }
    for (const timed_scene& base : { four_sizes[0], four_sizes[1] }) {
        add_with_memory(base.tenfold());
        add_frames(base.with("0dB", &timed_scene::snr_db, 0));
    }
    add_frames(four_sizes[0].with("dense", &timed_scene::activity, 0.6));
}

void add_scenes_with_propagation()
{
    const timed_scene samples{ 139, 512, 8, 0.08, "/flat", timed_scene::qpsk, false, 20 };
    const timed_scene elements{ 288, 400, 8, 0.1, "/flat", timed_scene::qpsk, false, 15 };
    const auto through = [](timed_scene flat, const std::string& label, propagation air) {
        flat.label = "/" + label;
        flat.air = std::move(air);
        return flat;
    };
    propagation grid{ 2e-6, 0, 500, tdlc300_paths() };
    for (int symbol = 0; symbol < 4; symbol++) {
        for (int subcarrier = 0; subcarrier < 72; subcarrier++) {
            grid.frequencies.push_back((subcarrier - 35.5) * 15e3);
            grid.times.push_back((symbol - 1.5) / 14e3);
        }
    }
    const timed_scene late = through(samples, "late", { 4 });
    const timed_scene urban = through(elements, "urban", grid);
    add_frames(samples);
    add_frames(elements);
    for (const timed_scene& which : { late,
                                      late.tenfold(),
                                      through(samples, "later", { 40 }),
                                      urban,
                                      urban.tenfold() }) {
        add_with_memory(which);
    }
    for (const timed_scene& which : { late, urban }) {
        add_timing("shortcuts/" + which.name(), measure_shortcuts, which)->Iterations(1);
    }
}

} // namespace

void add_frame_timings()
{
    add_flat_scenes();
    add_scenes_with_propagation();
    add_timing("evolution/ideal", time_evolution, four_sizes[0]);
    add_timing("evolution/3-bit",
               time_evolution,
               four_sizes[0].with("3-bit", &timed_scene::bits, 3));
    for (const int threads : { 1, 2 }) {
        add_timing(
            "threads/" + std::to_string(threads), time_frames, four_sizes[3], threads)
            ->UseRealTime();
    }
}

} // namespace gr::jadce
