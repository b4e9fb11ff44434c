// SPDX-License-Identifier: GPL-3.0-or-later
// Timings of the core and of its baselines. report.py turns them into ratios.
#include "kernels/targets.h"
#include "model/pilots/pilot_book.h"
#include "peak.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/scene.h>
#include <gnuradio/jadce/simulate.h>
#include <gnuradio/jadce/state_evolution.h>
#include <benchmark/benchmark.h>
#include <cblas.h>
#include <chrono>
#include <malloc.h>
#include <map>
#include <numeric>

namespace gr::jadce {
namespace {

struct scene {
    int length;
    int devices;
    int antennas;
    double activity;
    bool sequences = false; //!< Zadoff-Chu pilots, which take the rotated path
    int bits = 0;
    bool correlated = true;

    std::string name() const
    {
        return std::to_string(length) + "x" + std::to_string(devices) + "x" +
               std::to_string(antennas) + (sequences ? "/zc" : "") +
               (bits > 0 ? "/quantized" : "") + (correlated ? "" : "/diagonal");
    }

    system_model model() const
    {
        const double spread = correlated ? 1 : 0;
        return system_model(
                   sequences ? zadoff_chu_pilots(length, devices)
                             : gaussian_pilots(length, devices, 1),
                   bernoulli_gaussian(activity,
                                      exponential_covariance(antennas, 0.7 * spread, 0.6)),
                   gaussian_receiver(exponential_covariance(antennas, 0.4 * spread, -1.1)))
            .with_snr_db(10)
            .with_bits(bits);
    }
};

//! Large pilots take seconds to draw, and each benchmark is entered many times.
const system_model& model_of(const scene& which)
{
    static std::map<std::string, system_model> made;
    const auto found = made.find(which.name());
    return found != made.end() ? found->second
                               : made.emplace(which.name(), which.model()).first->second;
}

//! Whole frames at the default tolerance, so that the dense first iterations, the input and
//! the output all count towards the cost of an iteration.
void time_frames(benchmark::State& state, const scene& which, const solver_options& options)
{
    const system_model& model = model_of(which);
    std::vector<rows> frames(16);
    for (std::size_t i = 0; i < frames.size(); i++) {
        frames[i] = simulate(model, 2, i).received;
    }
    ep_solver solver(model, options);
    estimate_result result = solver.estimate(frames.back());
    // A percentile needs the frames of all repetitions.
    static std::map<std::string, std::vector<double>> timed;
    std::vector<double>& latencies =
        timed[which.name() + options.method + std::to_string(options.threads)];
    double iterations = 0;
    while (state.KeepRunning()) {
        const auto start = std::chrono::steady_clock::now();
        solver.estimate(frames[latencies.size() % frames.size()], result);
        latencies.push_back(
            std::chrono::duration<double>(std::chrono::steady_clock::now() - start)
                .count());
        iterations += result.iterations;
    }
    std::sort(latencies.begin(), latencies.end());
    state.counters["steps"] = iterations / static_cast<double>(state.iterations());
    state.counters["frames"] = static_cast<double>(latencies.size());
    state.counters["mean"] = std::accumulate(latencies.begin(), latencies.end(), 0.0) /
                             static_cast<double>(latencies.size());
    state.counters["median"] = latencies[latencies.size() / 2];
    state.counters["p99"] = latencies[latencies.size() * 99 / 100];
}

void time_cgemm(benchmark::State& state, const scene& which, CBLAS_ORDER order)
{
    const auto filled = [](int size) {
        return std::vector<std::complex<float>>(size, { 0.5F, 0.25F });
    };
    const int l = which.length;
    const int n = which.devices;
    const int m = which.antennas;
    const auto h = filled(l * n);
    const auto x = filled(n * m);
    auto z = filled(l * m);
    auto r = filled(n * m);
    const std::complex<float> one = 1;
    const std::complex<float> zero = 0;
    const auto lead = [&](int height, int width) {
        return order == CblasRowMajor ? width : height;
    };
    while (state.KeepRunning()) {
        cblas_cgemm(order,
                    CblasNoTrans,
                    CblasNoTrans,
                    l,
                    m,
                    n,
                    &one,
                    h.data(),
                    lead(l, n),
                    x.data(),
                    lead(n, m),
                    &zero,
                    z.data(),
                    lead(l, m));
        cblas_cgemm(order,
                    CblasConjTrans,
                    CblasNoTrans,
                    n,
                    m,
                    l,
                    &one,
                    h.data(),
                    lead(l, n),
                    z.data(),
                    lead(l, m),
                    &zero,
                    r.data(),
                    lead(n, m));
    }
}

void time_product(benchmark::State& state, const scene& which, bool adjoint)
{
    const pilot_book& book = model_of(which).book();
    planes in;
    planes out;
    pack(matrix::Ones(adjoint ? which.length : which.devices, which.antennas), in);
    while (state.KeepRunning()) {
        adjoint ? kernels::multiply_adjoint(book.normalised(), in, out)
                : kernels::multiply(book.normalised(), in, out);
    }
    state.counters["flops"] = 8.0 * which.length * which.devices * which.antennas;
}

void time_peak(benchmark::State& state)
{
    float sink = 1;
    double flops = 0;
    while (state.KeepRunning()) {
        flops = kernels::burn_multiply_adds(&sink);
    }
    state.counters["flops"] = flops;
}

void time_evolution(benchmark::State& state, const scene& which)
{
    const system_model& model = model_of(which);
    while (state.KeepRunning()) {
        benchmark::DoNotOptimize(state_evolution(model).nmse(0));
    }
}

//! The heap that a model and a solver hold after a frame. The pilots must be new ones.
void measure_memory(benchmark::State& state, const scene& which)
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

void register_all()
{
    const auto add = [](const std::string& name, auto function, auto... arguments) {
        return benchmark::RegisterBenchmark(name.c_str(), function, arguments...)
            ->Unit(benchmark::kSecond);
    };
    const scene first{ 256, 512, 10, 0.1 };
    const scene largest{ 1024, 8192, 16, 0.03 };
    const scene crowded{ 139, 2000, 4, 0.012 };
    for (scene which : { first, crowded, scene{ 100, 2000, 64, 0.015 }, largest }) {
        add("cgemm/" + which.name() + "/rows", time_cgemm, which, CblasRowMajor);
        add("cgemm/" + which.name() + "/columns", time_cgemm, which, CblasColMajor);
        add("auto/" + which.name(), time_frames, which, solver_options());
        add("memory/" + which.name(), measure_memory, which)->Iterations(1);
        which.sequences = true;
        add("auto/" + which.name(), time_frames, which, solver_options());
        add("memory/" + which.name(), measure_memory, which)->Iterations(1);
    }
    for (const scene& base : { first, crowded }) {
        const scene tenfold{
            base.length, 10 * base.devices, base.antennas, base.activity / 10
        };
        add("auto/" + tenfold.name(), time_frames, tenfold, solver_options());
        add("memory/" + tenfold.name(), measure_memory, tenfold)->Iterations(1);
    }

    for (const bool sequences : { false, true }) {
        for (const bool correlated : { false, true }) {
            const scene quantized{ 256, 512, 10, 0.1, sequences, 3, correlated };
            add("auto/" + quantized.name(), time_frames, quantized, solver_options());
        }
    }
    add("evolution/gaussian", time_evolution, first);
    add("evolution/quantized", time_evolution, scene{ 256, 512, 10, 0.1, false, 3 });
    add("product/forward", time_product, first, false);
    add("product/adjoint", time_product, first, true);
    add("peak", time_peak);

    solver_options options;
    for (options.threads = 1; options.threads <= 2; options.threads++) {
        add("threads/" + std::to_string(options.threads), time_frames, largest, options)
            ->UseRealTime()
            ->MinTime(1);
    }
    options = {};
    options.method = "paper";
    add("paper", time_frames, first, options);
}

} // namespace
} // namespace gr::jadce

int main(int count, char** arguments)
{
    benchmark::Initialize(&count, arguments);
    if (count > 1 && std::string(arguments[1]) == "--avx2") {
        hwy::DisableTargets(HWY_AVX3);
    }
    benchmark::AddCustomContext("instruction_set", gr::jadce::instruction_set());
    benchmark::AddCustomContext("openblas_kernel", openblas_get_corename());
    gr::jadce::register_all();
    benchmark::RunSpecifiedBenchmarks();
    return 0;
}
