// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/evolution.h"
#include "base/checks.h"
#include "base/log_odds.h"
#include <gnuradio/jadce/state_evolution.h>

namespace gr::jadce {

evolution_result state_evolution(const system_model& model,
                                 const evolution_options& options)
{
    constexpr int most_iterations = 1000000;
    if (options.iterations < 1 || options.iterations > most_iterations) {
        refuse("iterations is ",
               options.iterations,
               ": it must be from 1 to ",
               most_iterations);
    }
    check_detection(options.threshold, options.false_alarm_rate);

    evolution state(model, options.pilots);
    state.start_uninformed();
    evolution_result result;
    result.nmse.resize(options.iterations);
    for (int i = 0; i < options.iterations; i++) {
        const bool settled = state.advance();
        result.nmse(i) = state.nmse();
        if (settled) {
            result.nmse.tail(options.iterations - i).setConstant(state.nmse());
            break;
        }
    }
    result.error_covariance = state.error_covariance();
    result.equivalent_noise = state.equivalent_noise();
    const operating_point point =
        state.devices().operate(state.noise(), options.threshold, options.false_alarm_rate);
    result.missed_detection = point.rates.missed;
    result.false_alarm = point.rates.false_alarm;
    result.threshold =
        options.false_alarm_rate > 0 ? logistic(point.log_odds) : options.threshold;
    return result;
}

evolution_result state_evolution(const system_model& model, int iterations)
{
    evolution_options options;
    options.iterations = iterations;
    return state_evolution(model, options);
}

} // namespace gr::jadce
