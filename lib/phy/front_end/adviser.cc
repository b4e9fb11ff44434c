// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/adviser.h"
#include <algorithm>
#include <utility>

namespace gr::jadce {
namespace {

// For each frame's worth of a trial, so that a lasting misfit pays 3% for them, and a quiet
// channel under 1%.
constexpr int doubtful_pause = 32;
constexpr int empty_pause = 128;
// In each frame. The floor follows a gain that doubles the noise within 70 of them.
constexpr double floor_rise = 1.01;

} // namespace

void noise_floor::add(double left)
{
    d_level = d_level > 0 ? std::min(floor_rise * d_level, left) : left;
}

bool energy_account::is_open() const
{
    return left > ceiling && left > usual_share * power;
}

// A trial that costs several frames is not worth it on the first empty ones.
adviser::adviser(const receiver& about)
    : d_about(about),
      d_on_doubtful{ doubtful_pause * about.trial_cost },
      d_on_empty{ empty_pause * about.trial_cost,
                  doubtful_pause * (about.trial_cost - 1),
                  doubtful_pause * (about.trial_cost - 1) + 1 }
{
}

bool adviser::backoff::is_due()
{
    if (wait-- > 0) {
        return false;
    }
    wait = std::exchange(pause, std::min(2 * pause, longest));
    return true;
}

std::optional<timing_finding> adviser::advise(const frame_outcome& outcome,
                                              const finding_list& seen,
                                              const std::function<bool()>& mirror_fits)
{
    const bool in_doubt = outcome.doubtful || outcome.unexplained;
    if (outcome.heard) {
        d_has_heard = true;
        d_swapped = false;
    } else if (backoff& trials = in_doubt ? d_on_doubtful : d_on_empty;
               !d_swapped && (in_doubt || !d_has_heard) && trials.is_due() &&
               mirror_fits()) {
        d_swapped = true;
        trials = { trials.longest };
    }
    if (d_swapped) {
        return swap_finding();
    }
    if (outcome.unexplained) {
        return unexplained_finding(d_about.frames, seen, d_about.checks);
    }
    return std::nullopt;
}

} // namespace gr::jadce
