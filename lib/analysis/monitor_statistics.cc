// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/monitor_statistics.h"
#include <gnuradio/jadce/genie.h>
#include <algorithm>
#include <cmath>

namespace gr::jadce {
namespace {

constexpr double cusum_drift = 0.75; // paid each frame, so that chance does not add up
constexpr double spread_memory_frames = 32;

// State evolution is a limit for many active devices, and the residual is nearly exact.
constexpr double nmse_slack_db = 1;
constexpr double residual_slack_db = 0.1;

double expected_frame_power(const system_model& model)
{
    const prior& law = model.prior();
    return law.activity().dot(law.gains()) * law.covariance().trace().real();
}

double share(double part, double whole, double otherwise)
{
    return whole > 0 ? part / whole : otherwise;
}

} // namespace

double bounded_db(double ratio) { return 10 * std::log10(std::clamp(ratio, 1e-30, 1e30)); }

double model_distance_db(const system_model& a, const system_model& b)
{
    const auto apart = [](double difference, double one, double other) {
        return bounded_db(1 +
                          share(difference, std::min(one, other), difference > 0 ? 1 : 0));
    };
    const auto matrices_apart = [&](const matrix& one, const matrix& other) {
        return apart((one - other).norm(), one.norm(), other.norm());
    };
    const double active_a = a.prior().activity().sum();
    const double active_b = b.prior().activity().sum();
    return std::max({ apart(std::abs(active_a - active_b), active_a, active_b),
                      matrices_apart(a.signal_covariance(), b.signal_covariance()),
                      matrices_apart(a.receiver().noise(), b.receiver().noise()) });
}

truth_score score_against_truth(const system_model& model,
                                const rows_view& estimate,
                                const mask& decisions,
                                const rows_view& truth)
{
    const rows turned =
        model.receiver().hides_phase() ? align_phase(estimate, truth) : rows();
    const rows_view fitted = turned.size() > 0 ? rows_view(turned) : estimate;

    truth_score score;
    for (Eigen::Index n = 0; n < truth.rows(); ++n) {
        // In double, as the squares of a link budget's amplitudes underflow a float.
        double power = 0;
        for (Eigen::Index m = 0; m < truth.cols(); ++m) {
            const std::complex<double> x = truth(n, m);
            power += std::norm(x);
            score.error += std::norm(std::complex<double>(fitted(n, m)) - x);
        }
        const bool active = power > 0;
        score.power += power;
        score.active += active ? 1 : 0;
        score.misses += active && !decisions(n) ? 1 : 0;
        score.false_alarms += !active && decisions(n) ? 1 : 0;
    }
    return score;
}

void monitor_statistics::drift_test::add(double deviation_db,
                                         double slack_db,
                                         double least_spread_db)
{
    // Unequal gains, coarse quantizers and heavy load widen the spread, so it is measured:
    // from the differences of neighbouring frames, which a lasting shift leaves alone.
    if (last_db) {
        const double sample = std::sqrt(M_PI) / 2 * std::abs(deviation_db - *last_db);
        const double most = 3 * std::max(spread_db, least_spread_db);
        spread_db += (std::min(sample, most) - spread_db) / spread_memory_frames;
    } else {
        spread_db = 1.5 * least_spread_db;
    }
    last_db = deviation_db;

    const auto gather = [&](double evidence, double excess_db) {
        const double step = excess_db / std::max(spread_db, least_spread_db) - cusum_drift;
        return std::clamp(evidence + std::clamp(step, -evidence_step, evidence_step),
                          0.0,
                          evidence_for_alarm);
    };
    high = gather(high, deviation_db - slack_db);
    low = gather(low, -deviation_db - slack_db);
}

bool is_idle(const frame_observation& frame, const system_model& model)
{
    // An estimator that finds nobody is believed only if few are ever active.
    const bool may_be_empty = std::exp(-model.prior().activity().sum()) > 0.01;
    return frame.truth ? frame.truth->active == 0
                       : frame.own && !frame.own->found_any && may_be_empty;
}

double monitor_statistics::add(const frame_observation& frame, const expectation& expected)
{
    const double expected_power = expected_frame_power(expected.model);
    double nmse = 1;
    if (frame.truth) {
        const truth_score& truth = *frame.truth;
        const int silent = expected.model.devices() - truth.active;
        nmse = share(truth.error, truth.power, 1);
        d_sums.error += truth.error;
        d_sums.power += truth.power;
        d_sums.counts.active += truth.active;
        d_sums.counts.misses += truth.misses;
        d_sums.counts.false_alarms += truth.false_alarms;
        d_sums.silent += silent;
        d_sums.predicted_misses += expected.predicted.missed_detection * truth.active;
        d_sums.predicted_false_alarms += expected.predicted.false_alarm * silent;
    } else if (frame.own) {
        nmse = frame.own->nmse;
        d_sums.error += frame.own->error;
        d_sums.power += share(frame.own->error, nmse, 0);
    }
    if (frame.own) {
        d_sums.residual += frame.own->residual;
        d_sums.assessed += 1;
    }
    d_sums.predicted_error += expected.predicted.nmse * expected_power;
    d_sums.expected_power += expected_power;
    ++d_sums.counts.frames;

    if (frame.settled) {
        judge(frame, nmse, expected);
    } else if (!alarm()) {
        d_nmse = d_residual = {};
    }
    // These need no prediction, so they count while a learner keeps changing it.
    if (frame.own) {
        d_limit.add(frame.own->out_of_range);
        d_advice.add(frame.own->advice);
    }
    update_alarm();
    if (!is_idle(frame, expected.model)) {
        d_last_nmse = nmse;
    }
    return d_last_nmse.value_or(expected.predicted.nmse);
}

void monitor_statistics::judge(const frame_observation& frame,
                               double nmse,
                               const expectation& expected)
{
    const system_model& model = expected.model;
    const double active = model.prior().activity().sum();
    // The standard deviation in dB of the mean power of this many Gaussian samples.
    const auto spread_db = [&](double samples) {
        const double weight = model.field() == number_field::real ? 0.5 : 1;
        return 10 / std::log(10.0) / std::sqrt(weight * std::max(samples, 1.0));
    };

    if ((frame.truth || frame.own) && !is_idle(frame, model)) {
        d_nmse.add(bounded_db(nmse) - bounded_db(expected.predicted.nmse),
                   nmse_slack_db,
                   spread_db(active));
    }
    if (frame.own) {
        d_residual.add(bounded_db(frame.own->residual),
                       residual_slack_db,
                       spread_db(model.length() * model.antennas()));
    }
}

void monitor_statistics::update_alarm()
{
    const auto strongest = std::max<std::pair<double, const char*>>(
        { { d_limit.evidence, "" },
          { d_residual.high, "residual high" },
          { d_residual.low, "residual low" },
          { d_nmse.high, "nmse high" },
          { d_nmse.low, "nmse low" },
          { d_advice.evidence, "no match" } },
        [](const auto& a, const auto& b) { return a.first < b.first; });
    if (!alarm() && strongest.first >= evidence_for_alarm) {
        // Devices out of range raise the residual too, and are the more telling cause.
        d_cause = d_limit.is_likely() ? "beyond " + d_limit.text : strongest.second;
        ++d_sums.counts.alarms;
    } else if (strongest.first <= evidence_step) {
        d_cause.clear();
        d_advised.clear();
    }
    if (alarm() && d_advice.is_likely()) {
        d_advised = d_advice.text;
    }
}

monitor_totals monitor_statistics::totals() const
{
    monitor_totals totals = d_sums.counts;
    const auto active = static_cast<double>(totals.active);
    totals.nmse = share(d_sums.error, d_sums.power, 1);
    totals.predicted_nmse = share(d_sums.predicted_error, d_sums.expected_power, 1);
    totals.residual = share(d_sums.residual, d_sums.assessed, 1);
    totals.missed_detection = share(static_cast<double>(totals.misses), active, 0);
    totals.false_alarm = share(static_cast<double>(totals.false_alarms), d_sums.silent, 0);
    totals.predicted_missed_detection = share(d_sums.predicted_misses, active, 0);
    totals.predicted_false_alarm = share(d_sums.predicted_false_alarms, d_sums.silent, 0);
    totals.alarm = alarm();
    totals.advice = advice();
    return totals;
}

} // namespace gr::jadce
