// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/ep/skip_plan.h"
#include <gnuradio/jadce/ep_solver.h>

namespace gr::jadce {
namespace {

// Odds under the tolerance to this power are plainly silent: log-odds of -8 by default.
// What such a device would add to a step goes with their square, and is within tolerance.
constexpr double silent_power = 0.7;
// In nats, after each look that EP outlasts, so that hard frames come to skip less.
constexpr double floor_drop = 2;
// A move costs about an iteration on a quarter of the working set.
constexpr double worth_a_move = 0.75;
// The first also gives up the 16-bit product, which takes half the time.
constexpr double worth_a_first_move = worth_a_move / 2;
// Most frames have settled by then, and take their one look at the end.
constexpr int look_interval = 12;

} // namespace

skip_plan::skip_plan(int devices, double tolerance)
    : d_floor(silent_power * std::log(std::min(tolerance, solver_options().tolerance))),
      d_best_odds(devices)
{
}

std::optional<working_set> skip_plan::next_working_set(const device_belief& x)
{
    d_blind_iterations = x.listed.is_everyone() ? 0 : d_blind_iterations + 1;
    const int count = x.listed.size(static_cast<int>(d_best_odds.size()));
    std::vector<int> kept(count);
    int size = 0;
    for (int seat = 0; seat < count; seat++) {
        // Devices with coherent pilots overshoot together, and then all look silent at
        // once. So one that was ever likely stays.
        const int n = kept[size] = x.listed.device(seat);
        d_best_odds[n] = std::max(d_best_odds[n], x.log_odds[seat]);
        size += std::max(static_cast<int>(x.log_odds[seat] >= d_floor),
                         static_cast<int>(d_best_odds[n] > 0));
    }
    kept.resize(std::max(size, 1));
    if (kernels::round_to_line(static_cast<int>(kept.size())) >
        (x.listed.is_everyone() ? worth_a_first_move : worth_a_move) * count) {
        return std::nullopt;
    }
    return working_set(std::move(kept));
}

bool skip_plan::is_look_due() const { return d_blind_iterations + 1 >= look_interval; }

void skip_plan::note_look() { d_floor -= floor_drop; }

} // namespace gr::jadce
