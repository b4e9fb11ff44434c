// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/frame_block.h"
#include "blocks/runtime/predictor.h"
#include "blocks/runtime/stamps.h"
#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/se_monitor.h>
#include <algorithm>

namespace gr::jadce {
namespace {

// A learned model is predicted for anew once it has moved this far, and its frames are not
// judged while the prediction lags by twice as much.
constexpr double learned_step_db = 0.25;
constexpr std::uint64_t most_predicted_iterations = 1000;

std::vector<port_layout> monitor_inputs(const system_model& model)
{
    return { port_layout::devices(model),
             port_layout::activity(model),
             port_layout::devices(model) };
}

//! Whether `a` is known to be older than `b`. If neither is, they are taken for one frame.
bool is_older(const frame_identity& a, const frame_identity& b)
{
    if (a.serial.has_value() != b.serial.has_value()) {
        return (a.is_slot || b.is_slot) && a.number < b.number;
    }
    return a.serial ? *a.serial < *b.serial : a.number < b.number;
}

std::optional<self_assessment> tagged_assessment(const pmt_dict& info,
                                                 const mask& decisions)
{
    const self_assessment own{
        info.real("nmse").value_or(-1),     info.real("error").value_or(-1),
        info.real("residual").value_or(-1), decisions.any(),
        info.text("out_of_range"),          info.text("advice")
    };
    return std::min({ own.nmse, own.error, own.residual }) >= 0 ? std::optional(own)
                                                                : std::nullopt;
}

//! The estimator's own decisions, or without its tag those of the default threshold.
mask tagged_decisions(const pmt_dict& info, const rows& activity)
{
    const pmt::pmt_t listed = info.get("active");
    if (!pmt::is_s32vector(listed)) {
        return activity.col(0).real().array() >
               static_cast<float>(solver_options().threshold);
    }
    mask decisions = mask::Constant(activity.rows(), false);
    for (std::size_t i = 0; i < pmt::length(listed); ++i) {
        if (const int n = pmt::s32vector_ref(listed, i); n >= 0 && n < decisions.size()) {
            decisions(n) = true;
        }
    }
    return decisions;
}

evolution_options tagged_options(const pmt_dict& info)
{
    const solver_options usual;
    evolution_options options;
    options.iterations = static_cast<int>(std::clamp<std::uint64_t>(
        info.count("max_iterations").value_or(usual.max_iterations),
        1,
        most_predicted_iterations));
    options.threshold = info.real("threshold").value_or(usual.threshold);
    options.false_alarm_rate = info.real("false_alarm_rate").value_or(0);
    return options;
}

pmt_dict monitor_report(const frame_observation& seen, const monitor_prediction& predicted)
{
    pmt_dict report;
    if (seen.truth) {
        report.set_count("false_alarms", seen.truth->false_alarms)
            .set_count("misses", seen.truth->misses)
            .set_count("true_active", seen.truth->active);
    }
    if (seen.own) {
        report.set_real("residual", seen.own->residual)
            .set_real("estimated_nmse", seen.own->nmse);
    }
    return report.set_real("predicted_false_alarm", predicted.false_alarm)
        .set_real("predicted_missed_detection", predicted.missed_detection)
        .set_flag("stuck", predicted.stuck)
        .set_real("optimal_nmse", predicted.optimal_nmse)
        .set_flag("settled", seen.settled)
        .set_real("predicted_nmse", predicted.nmse);
}

class se_monitor_impl final : public se_monitor, public frame_block
{
public:
    explicit se_monitor_impl(const system_model& model)
        : gr::block("se_monitor",
                    signature(monitor_inputs(model), 2),
                    signature({ port_layout(), port_layout() }, 0)),
          frame_block({ model }, monitor_inputs(model), { port_layout(), port_layout() }),
          d_predictor({ model, tagged_options({}) },
                      [this](const std::string& text) { d_logger->warn("{}", text); })
    {
        message_port_register_out(d_report_port);
        message_port_register_out(d_alarm_port);
    }

    monitor_totals totals() const override
    {
        const std::lock_guard lock(d_statistics_mutex);
        return d_statistics.totals();
    }

    monitor_prediction prediction() const override
    {
        return d_predictor.await()->expected.predicted;
    }

    void reset() override
    {
        const std::lock_guard lock(d_statistics_mutex);
        d_statistics.reset_totals();
    }

private:
    void adopt(const block_settings& next) override
    {
        d_predictor.revise([&](predictor::request& request) {
            if (request.changed == next.changed) {
                return false;
            }
            request.model = next.model;
            request.changed = next.changed;
            return true;
        });
    }

    void end_stream() override { d_first_frame = true; }

    void advance() override
    {
        if (!line_up()) {
            return;
        }
        const auto learned = follow_estimator(waiting(0).front().info);
        // Only a stream's first frame waits, so that a short run is predicted for properly.
        const auto answer =
            d_first_frame ? d_predictor.await(longest_wait) : d_predictor.latest();
        if (!answer) {
            return;
        }
        d_first_frame = false;

        input_frame estimate = pop(0);
        const mask decisions = tagged_decisions(estimate.info, pop(1).data);
        frame_observation seen;
        seen.own = tagged_assessment(estimate.info, decisions);
        if (inputs() > 2) {
            const truth_score score = score_against_truth(
                answer->expected.model, estimate.data, decisions, pop(2).data);
            if (std::isfinite(score.error + score.power)) {
                seen.truth = score;
            } else {
                complain(fmt::format("frame {} holds NaN or Inf, and was not measured",
                                     estimate.identity.number));
            }
        }
        if (!seen.own && inputs() == 2 && frames() == 0) {
            complain(
                "there is nothing to judge by: the estimates have no jadce_frame tags, "
                "and the true rows are not connected");
        }
        seen.settled = is_settled(estimate, *answer, learned);
        publish(std::move(estimate.identity), seen, answer->expected);
    }

    //! Drops one frame that is broken or has no partners. True if there is none.
    bool line_up()
    {
        for (std::size_t port = 0; port < inputs(); ++port) {
            input_frame& frame = waiting(port).front();
            for (std::size_t other = 0; other < inputs() && frame.fault.empty(); ++other) {
                const input_frame& partner = waiting(other).front();
                if (partner.fault.empty() && is_older(frame.identity, partner.identity)) {
                    frame.fault = fmt::format("it is missing from input {}", other);
                }
            }
            if (!frame.fault.empty()) {
                const input_frame dropped = pop(port);
                if (port == 0) {
                    count_dropped(dropped);
                }
                return false;
            }
        }
        return true;
    }

    //! Asks for a new prediction if the estimator has changed. Returns its learned model.
    std::optional<system_model> follow_estimator(const pmt_dict& info)
    {
        const evolution_options options = tagged_options(info);
        auto learned = model_shelf::find(info.count("learned").value_or(0));
        if (learned && (learned->antennas() != model().antennas() ||
                        learned->devices() != model().devices())) {
            learned.reset();
        }
        d_predictor.revise([&](predictor::request& request) {
            const bool moved =
                learned && model_distance_db(*learned, request.model) > learned_step_db;
            const bool retuned =
                options.iterations != request.options.iterations ||
                options.threshold != request.options.threshold ||
                options.false_alarm_rate != request.options.false_alarm_rate;
            request.options = options;
            if (moved) {
                request.model = *learned;
            }
            return moved || retuned;
        });
        return learned;
    }

    //! Frames that set out before the estimator or the monitor was changed prove nothing.
    bool is_settled(const input_frame& estimate,
                    const predictor::answer& answer,
                    const std::optional<system_model>& learned) const
    {
        const std::uint64_t ours = settings()->changed;
        const std::uint64_t theirs = estimate.info.count("changed").value_or(0);
        const bool in_flight = estimate.identity.born < ours ||
                               (is_local_stamp(theirs) && estimate.identity.born < theirs);
        const bool lagging =
            answer.changed != ours ||
            (learned &&
             model_distance_db(*learned, answer.expected.model) > 2 * learned_step_db);
        return !in_flight && !lagging;
    }

    void publish(frame_identity identity,
                 const frame_observation& seen,
                 const expectation& expected)
    {
        std::unique_lock lock(d_statistics_mutex);
        const std::string cause_before = d_statistics.cause();
        const bool was_advised = !d_statistics.advice().empty();
        const double nmse = d_statistics.add(seen, expected);
        const std::string cause = d_statistics.cause();
        const std::string advice = d_statistics.advice();
        lock.unlock();

        pmt_dict report = monitor_report(seen, expected.predicted);
        report.set_flag("idle", is_idle(seen, expected.model));
        identity.describe(report.set_real("nmse", nmse).set_flag("alarm", !cause.empty()));
        if (!advice.empty()) {
            report.set_text("advice", advice);
        }
        message_port_pub(d_report_port, report.value());
        if (cause != cause_before || (!advice.empty() && !was_advised)) {
            report.set_text("cause", cause.empty() ? cause_before : cause);
            message_port_pub(d_alarm_port, report.value());
            if (!cause.empty()) {
                complain(fmt::format("alarm at frame {}: {}{}{}",
                                     identity.number,
                                     cause,
                                     advice.empty() ? "" : "; ",
                                     advice));
            }
        }

        output_frame next{ std::move(identity), {}, {} };
        for (const double value : { nmse, expected.predicted.nmse }) {
            next.data.emplace_back(
                rows::Constant(1, 1, static_cast<float>(bounded_db(value))));
        }
        send(std::move(next));
    }

    const pmt::pmt_t d_report_port = pmt::intern("report");
    const pmt::pmt_t d_alarm_port = pmt::intern("alarm");
    predictor d_predictor;
    bool d_first_frame = true;
    mutable std::mutex d_statistics_mutex;
    monitor_statistics d_statistics;
};

} // namespace

se_monitor::sptr se_monitor::make(const system_model& model)
{
    return gnuradio::make_block_sptr<se_monitor_impl>(model);
}

} // namespace gr::jadce
