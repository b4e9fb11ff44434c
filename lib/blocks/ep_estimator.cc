// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/recurrence.h"
#include "blocks/runtime/estimator_job.h"
#include "blocks/runtime/pooled_block.h"
#include "blocks/runtime/stamps.h"
#include "phy/pilot_adviser.h"
#include <gnuradio/jadce/ep_estimator.h>
#include <boost/thread/thread.hpp>
#include <stdexcept>

namespace gr::jadce {
namespace {

std::vector<port_layout> estimator_outputs(const system_model& model)
{
    return { port_layout::devices(model), port_layout::activity(model) };
}

pmt_dict estimator_report(const input_frame& frame, const estimate_result& result)
{
    std::vector<std::int32_t> active;
    for (int device = 0; device < result.active.size(); ++device) {
        if (result.active(device)) {
            active.push_back(device);
        }
    }
    pmt_dict report;
    report.set_real("residual", result.residual)
        .set_real("error", result.error)
        .set_real("nmse", result.nmse)
        .set_count("iterations", result.iterations)
        .set("active", pmt::init_s32vector(active.size(), active))
        .set_text("status", frame.fault.empty() ? to_string(result.status) : "dropped")
        .set_text("route", result.route)
        .set_count("offset", frame.offset);
    frame.identity.describe(report);
    return frame.fault.empty() ? report : report.set_text("reason", frame.fault);
}

//! The keys that only some models and some frames have.
void add_findings(const system_model& model,
                  const estimate_result& result,
                  pmt_dict& report)
{
    const auto of_active = [&](const vector& all) {
        std::vector<double> kept;
        for (int device = 0; device < all.size(); ++device) {
            if (result.active(device)) {
                kept.push_back(all(device));
            }
        }
        return pmt::init_f64vector(kept.size(), kept);
    };
    if (!model.propagation().is_flat()) {
        report.set("offsets", of_active(result.offsets))
            .set("delays", of_active(result.delays));
    }
    if (result.directions.size() > 0) {
        report.set("directions", of_active(result.directions));
    }
    if (!result.out_of_range.empty()) {
        report.set_text("out_of_range", result.out_of_range);
    }
}

class ep_estimator_impl final : public ep_estimator, public pooled_block
{
public:
    ep_estimator_impl(const system_model& model,
                      const solver_options& options,
                      const std::string& frame_tag)
        : gr::block("ep_estimator",
                    signature({ port_layout::samples(model) }, 1),
                    signature(estimator_outputs(model), 1)),
          pooled_block({ model, options.threshold, options.false_alarm_rate },
                       port_layout::samples(model),
                       estimator_outputs(model),
                       frame_tag,
                       worker_count(options)),
          d_options(options),
          d_solvers(make_solvers(settings(), options))
    {
        message_port_register_out(d_report_port);
    }

    void set_threshold(double threshold) override
    {
        change([&](auto& next) { next.set_threshold(threshold); });
    }

    void set_false_alarm_rate(double rate) override
    {
        change([&](auto& next) { next.set_false_alarm_rate(rate); });
    }

    system_model learned_model() const override
    {
        const auto now = settings();
        const auto learned = std::atomic_load(&d_learned);
        return learned && learned->changed == now->changed ? learned->model : now->model;
    }

private:
    //! A model that the solver would refuse is refused here, where the caller can hear it.
    void adopt(const block_settings& next) override
    {
        solver_options trial = d_options;
        trial.threads = 1;
        trial.threshold = next.threshold;
        trial.false_alarm_rate = next.false_alarm_rate;
        const ep_solver check(next.model, trial);
    }

    void advance() override
    {
        if (pool().ready()) {
            deliver(*pool().collect<estimator_job>());
        }
        if (can_submit()) {
            pool().submit(std::make_unique<estimator_job>(d_solvers, pop(0), settings()));
        }
    }

    void deliver(estimator_job& job)
    {
        if (job.fault != job.frame.fault) {
            count_failure();
        }
        job.frame.fault = job.fault;
        if (!job.frame.fault.empty()) {
            count_dropped(job.frame);
            message_port_pub(d_report_port, estimator_report(job.frame, {}).value());
            return;
        }
        output_frame next;
        next.info = estimator_report(job.frame, job.result);
        add_findings(job.settings->model, job.result, next.info);
        if (const std::string advice = advise(job); !advice.empty()) {
            next.info.set_text("advice", advice);
        }
        const pmt::pmt_t report = next.info.value();

        // What the monitor needs in order to predict for this very estimator.
        next.info.set_real("threshold", job.settings->threshold)
            .set_real("false_alarm_rate", job.settings->false_alarm_rate)
            .set_count("max_iterations", d_options.max_iterations)
            .set_count("changed", job.settings->changed);
        if (job.learned) {
            next.info.set_count("learned", d_shelf.put(*job.learned));
            block_settings learned = *job.settings;
            learned.model = *job.learned;
            std::atomic_store(&d_learned,
                              std::make_shared<const block_settings>(std::move(learned)));
        }
        next.identity = std::move(job.frame.identity);
        next.data.push_back(std::move(job.result.channels));
        next.data.emplace_back(job.result.activity.cast<rows::Scalar>());
        send(std::move(next));
        message_port_pub(d_report_port, report);
    }

    //! Also logs the advice, once frame after frame has given it.
    std::string advise(const estimator_job& job)
    {
        std::string advice = d_adviser.advise({ job.settings->model,
                                                job.learned ? &*job.learned : nullptr,
                                                job.frame.data,
                                                job.result,
                                                job.frame.idle_power });
        d_advice.add(advice);
        if (d_advice.evidence == 0) {
            d_logged.clear();
        } else if (d_advice.is_likely() && d_logged != d_advice.text) {
            d_logged = d_advice.text;
            complain(d_logged);
        }
        return advice;
    }

    const pmt::pmt_t d_report_port = pmt::intern("report");
    const solver_options d_options;
    std::vector<tuned_solver> d_solvers;
    pilot_adviser d_adviser{ [] { return boost::this_thread::interruption_requested(); } };
    recurrence d_advice;
    std::string d_logged;
    model_shelf d_shelf;
    std::shared_ptr<const block_settings> d_learned;
};

} // namespace

ep_estimator::sptr ep_estimator::make(const system_model& model,
                                      const solver_options& options,
                                      const std::string& frame_tag)
{
    if (options.posteriors || options.history) {
        throw std::invalid_argument(
            fmt::format("{} is set, but the block has no port for it: use ep_solver",
                        options.history ? "history" : "posteriors"));
    }
    return gnuradio::make_block_sptr<ep_estimator_impl>(model, options, frame_tag);
}

} // namespace gr::jadce
