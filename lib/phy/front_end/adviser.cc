// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/adviser.h"
#include <algorithm>
#include <utility>

namespace gr::jadce {
namespace {

// For each frame's worth of a trial, so that a lasting misfit pays 3% for them.
constexpr int longest_trial_pause = 32;

} // namespace

bool energy_account::is_open() const
{
    return left > ceiling && left > usual_share * power;
}

bool adviser::backoff::is_due(int longest)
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
               !d_swapped && (in_doubt || !d_has_heard) &&
               trials.is_due(longest_trial_pause * d_about.trial_cost) && mirror_fits()) {
        d_swapped = true;
        trials = {};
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
