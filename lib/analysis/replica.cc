// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/evolution.h"
#include <gnuradio/jadce/replica.h>

namespace gr::jadce {
namespace {

fixed_point settle(evolution& state, const char* start, double noise_entropy)
{
    // Only the bottleneck beside a threshold takes anything like this many.
    constexpr int most_iterations = 3000;
    for (int i = 0; i < most_iterations && !state.advance(); i++) {
    }
    const double information = state.information();
    return { start,
             state.nmse(),
             information + noise_entropy,
             information,
             state.error_covariance(),
             state.equivalent_noise() };
}

} // namespace

replica_result replica(const system_model& model, const replica_options& options)
{
    evolution state(model, options.pilots);
    state.start_uninformed();
    const double noise_entropy = state.noise_entropy();
    const fixed_point reached = settle(state, "uninformed", noise_entropy);
    state.start(1e-14);
    const fixed_point informed = settle(state, "informed", noise_entropy);

    // Two runs into one fixed point differ by rounding or sampling, which decides nothing.
    const bool distinct = informed.nmse < 0.9 * reached.nmse - 1e-13;
    replica_result result;
    result.stuck = distinct && informed.free_energy < reached.free_energy;
    static_cast<fixed_point&>(result) = result.stuck ? informed : reached;
    result.fixed_points = { reached, informed };
    return result;
}

} // namespace gr::jadce
