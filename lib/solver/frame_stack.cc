// SPDX-License-Identifier: GPL-3.0-or-later
// Many frames at once, side by side on the solver's threads.
#include "base/interrupt.h"
#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/interruptible.h>
#include <atomic>
#include <future>

namespace gr::jadce {
namespace {

struct stack_abandoned {
};

} // namespace

std::vector<estimate_result> ep_solver::estimate_all(const std::vector<rows>& frames)
{
    std::vector<estimate_result> results(frames.size());
    std::atomic<std::size_t> next{ 0 };
    const auto work_through = [&](ep_solver& solver) {
        for (std::size_t i = next++; i < frames.size(); i = next++) {
            allow_interrupt();
            solver.estimate(frames[i], results[i]);
        }
    };
    const std::size_t count = std::min<std::size_t>(options().threads, frames.size());
    // Each frame of a learning solver needs the one before.
    if (count < 2 || options().learn) {
        work_through(*this);
        return results;
    }

    solver_options narrow = options();
    narrow.threads = 1;
    std::atomic<bool> abandoned{ false };
    std::vector<std::future<void>> workers;
    workers.reserve(count);
    try {
        while (workers.size() < count) {
            workers.push_back(std::async(std::launch::async, [&] {
                const interruptible scope([&] {
                    if (abandoned) {
                        throw stack_abandoned();
                    }
                });
                ep_solver own(model(), narrow);
                work_through(own);
            }));
        }
        for (std::future<void>& worker : workers) {
            while (worker.wait_for(std::chrono::milliseconds(10)) !=
                   std::future_status::ready) {
                allow_interrupt();
            }
            worker.get();
        }
    } catch (...) {
        abandoned = true;
        throw;
    }
    return results;
}

} // namespace gr::jadce
