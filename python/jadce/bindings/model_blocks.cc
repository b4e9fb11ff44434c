// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/channel_model.h>
#include <gnuradio/jadce/device_source.h>
#include <gnuradio/jadce/ep_estimator.h>
#include <gnuradio/jadce/ofdm_demodulator.h>
#include <gnuradio/jadce/se_monitor.h>

namespace gr::jadce::python {
namespace {

template <typename Block>
using model_block_class =
    py::class_<Block, model_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_model_block(py::module_& module)
{
    py::class_<model_block, gr::block, gr::basic_block, std::shared_ptr<model_block>>(
        module, "model_block", R"(
What device_source, channel_model, ep_estimator and se_monitor have in common.

A stream item is one row: M complex64, or M float32 for a real model. The setters take effect
at a frame boundary. The message port `command` takes a dictionary or a pair with the keys
activity, snr_db, bits, threshold and false_alarm_rate.)")
        .def("model", &model_block::model, "The model as it was given or set.")
        .def("set_model",
             released(&model_block::set_model),
             py::arg("model"),
             "The new model must have the same sizes and field.")
        .def(
            "set_activity",
            [](model_block& self, const array_like& activity) {
                const per_device value = to_per_device(activity, "activity");
                without_gil([&] { self.set_activity(value); });
            },
            py::arg("activity"),
            "One probability, or N. The noise is kept, so the SNR moves with it.")
        .def("set_snr_db",
             released(&model_block::set_snr_db),
             py::arg("snr_db"),
             "Scales the noise.")
        .def("set_bits",
             released(&model_block::set_bits),
             py::arg("bits"),
             "A quantizer with the best step, or none for 0 bits.")
        .def("frames", &model_block::frames, "The frames finished, over all runs.")
        .def("dropped",
             &model_block::dropped,
             "The frames not finished: partial, broken or left from an earlier run.");
}

device_source::sptr make_device_source(const system_model& model,
                                       const seed_arg& seed,
                                       whole<std::int64_t> frames,
                                       const array_like_or_none& measured)
{
    const auto sequence = to_seed(seed);
    matrix pool;
    if (!measured.is_none()) {
        pool = to_matrix(measured, "measured", -1, model.antennas(), model.field());
        if (pool.size() == 0) {
            throw py::value_error("measured has no rows, but must have at least one");
        }
    }
    return without_gil([&] { return device_source::make(model, sequence, frames, pool); });
}

void bind_simulation_blocks(py::module_& module)
{
    model_block_class<device_source>(module, "device_source", R"(
Draws who is active, and over what channel: N rows a frame.

Frame k is draw_devices(model, seed, k).channels. After a stop it carries on where it was;
after a run that came to its end it begins again at frame 0.

frames: how many to send; 0 never stops.
measured: rows of M columns to draw from, each with a random phase, in place of the prior.)")
        .def(py::init(&make_device_source),
             py::arg("model"),
             py::arg("seed") = 0,
             py::arg("frames") = 0,
             py::arg("measured") = py::none());

    model_block_class<channel_model>(module, "channel_model", R"(
Turns the N rows of X into the L rows of Q(HX + W).

Behind a device_source with the same seed, frame k is simulate(model, seed, k).received.)")
        .def(py::init([](const system_model& model, const seed_arg& seed) {
                 return channel_model::make(model, to_seed(seed));
             }),
             py::arg("model"),
             py::arg("seed") = 0);
}

void bind_ofdm_demodulator(py::module_& module)
{
    model_block_class<ofdm_demodulator>(module, "ofdm_demodulator", R"(
Turns each OFDM slot of M antennas into its L rows of resource elements.

The FFT is unitary, so white noise keeps its power. The model's delays and paths place its
window in the prefix, and must fit there.

frame_tag: the key of the tag on a slot's first row; "" if slots are back to back.)")
        .def(py::init(released(&ofdm_demodulator::make)),
             py::arg("model"),
             py::arg("format"),
             py::arg("frame_tag") = "frame");
}

ep_estimator::sptr make_ep_estimator(const system_model& model,
                                     const std::string& method,
                                     whole<int> max_iterations,
                                     double tolerance,
                                     bool learn,
                                     whole<int> threads,
                                     const std::string& frame_tag,
                                     double forgetting,
                                     double threshold,
                                     double false_alarm_rate,
                                     bool posteriors,
                                     bool history)
{
    const solver_options options{ method,     max_iterations, tolerance, learn,
                                  threads,    forgetting,     threshold, false_alarm_rate,
                                  posteriors, history };
    return without_gil([&] { return ep_estimator::make(model, options, frame_tag); });
}

void bind_ep_estimator(py::module_& module)
{
    const solver_options defaults;
    model_block_class<ep_estimator>(module, "ep_estimator", R"(
Runs an ep_solver, with the same options, on each frame of L rows.

Output 0 has the N estimated rows, and the optional output 1 has N probabilities of activity.
The message port `report` has a dictionary for each frame: frame, offset, status, active,
iterations, nmse, error and residual. A broken frame gives no rows, and a report with the
status 'dropped' and a reason.

threads: they work on frames side by side, or share one frame when it is alone or the solver
    is learning. The output is the same.
frame_tag: the key of the tag that starts a frame; empty if frames are back to back.
posteriors, history: must stay False, as the block has no port for them.)")
        .def(py::init(&make_ep_estimator),
             py::arg("model"),
             py::arg("method") = defaults.method,
             py::arg("max_iterations") = defaults.max_iterations,
             py::arg("tolerance") = defaults.tolerance,
             py::arg("learn") = defaults.learn,
             py::arg("threads") = defaults.threads,
             py::arg("frame_tag") = "",
             py::kw_only(),
             py::arg("forgetting") = defaults.forgetting,
             py::arg("threshold") = defaults.threshold,
             py::arg("false_alarm_rate") = defaults.false_alarm_rate,
             py::arg("posteriors") = defaults.posteriors,
             py::arg("history") = defaults.history)
        .def("set_threshold",
             released(&ep_estimator::set_threshold),
             py::arg("threshold"),
             "Detects by probability from now on.")
        .def("set_false_alarm_rate",
             released(&ep_estimator::set_false_alarm_rate),
             py::arg("rate"),
             "Detects by false-alarm rate from now on; 0 returns to the threshold.")
        .def("learned_model",
             &ep_estimator::learned_model,
             "What has been learned up to the last frame. Without learning it is model().");
}

void bind_se_monitor(py::module_& module)
{
    static constexpr char totals_name[] = "monitor_totals";
    const record<totals_name> totals_type(
        module,
        "frames: int; nmse predicted_nmse residual: float; active misses false_alarms: "
        "int; missed_detection false_alarm predicted_missed_detection "
        "predicted_false_alarm: float; alarms: int; alarm: bool; advice?: str",
        R"(
A monitor's sums over frames.

nmse, nmse_db: a ratio of sums: measured against the true rows, or else the estimator's own.
residual: the mean of the estimator's residual.
active, misses, false_alarms: counts of devices. They need the true rows.
missed_detection, false_alarm: shares of the active, and of the silent devices.
alarms, alarm: how often the alarm has risen, and whether it is up.
advice: while it is up, what to change in the model, if the frames show that.)");
    static constexpr char prediction_name[] = "monitor_prediction";
    const record<prediction_name> prediction_type(
        module,
        "nmse missed_detection false_alarm optimal_nmse: float; stuck: bool",
        R"(
What the analysis expects of a frame.

nmse, nmse_db, missed_detection, false_alarm: by state evolution.
optimal_nmse: the Bayes optimum, by the replica analysis.
stuck: EP stops at a fixed point that is worse than that optimum.)");

    model_block_class<se_monitor>(module, "se_monitor", R"(
Sets what an ep_estimator achieves beside what state evolution predicts.

The inputs are the estimator's two outputs and, optionally, the true rows. The optional
outputs are the observed and the predicted NMSE in dB, one float a frame. The message port
`report` has a dictionary for each frame, and `alarm` one whenever the alarm rises or clears.

The prediction is for the monitor's own model, or for the learned one behind an estimator that
learns, and for the estimator's threshold and iteration limit.)")
        .def(py::init([](const system_model& model) {
                 return without_gil([&] { return se_monitor::make(model); });
             }),
             py::arg("model"))
        .def(
            "totals",
            [=](const se_monitor& self) {
                const monitor_totals sums = without_gil([&] { return self.totals(); });
                return totals_type(sums.frames,
                                   sums.nmse,
                                   sums.predicted_nmse,
                                   sums.residual,
                                   sums.active,
                                   sums.misses,
                                   sums.false_alarms,
                                   sums.missed_detection,
                                   sums.false_alarm,
                                   sums.predicted_missed_detection,
                                   sums.predicted_false_alarm,
                                   sums.alarms,
                                   sums.alarm,
                                   sums.advice);
            },
            "The monitor_totals since the block was made, or since reset().")
        .def(
            "prediction",
            [=](const se_monitor& self) {
                const monitor_prediction due =
                    without_gil([&] { return self.prediction(); });
                return prediction_type(due.nmse,
                                       due.missed_detection,
                                       due.false_alarm,
                                       due.optimal_nmse,
                                       due.stuck);
            },
            "The monitor_prediction for the present settings. After a change it waits.")
        .def("reset",
             released(&se_monitor::reset),
             "Clears the totals. An alarm stays up until the frames clear it.");
}

void bind_model_blocks(py::module_& module)
{
    bind_model_block(module);
    bind_simulation_blocks(module);
    bind_ofdm_demodulator(module);
    bind_ep_estimator(module);
    bind_se_monitor(module);
}

const binder model_blocks_binder(stage::blocks, bind_model_blocks);

} // namespace
} // namespace gr::jadce::python
