// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrivals.h"
#include "binder.h"
#include "records.h"
#include "shared_solver.h"
#include <gnuradio/jadce/ep_solver.h>

namespace gr::jadce::python {
namespace {

using shared_solver = shared<ep_solver>;

template <typename Dense>
py::object stack_or_none(const std::vector<Dense>& items, number_field field)
{
    if (items.empty()) {
        return py::none();
    }
    py::list arrays;
    for (const Dense& item : items) {
        arrays.append(to_array(item, field));
    }
    return py::module_::import("numpy").attr("stack")(arrays);
}

py::tuple result_fields(const system_model& model, const estimate_result& result)
{
    const number_field field = model.field();
    return py::make_tuple(to_array(result.channels, field),
                          to_array(result.activity),
                          to_array(result.active),
                          result.nmse,
                          result.error,
                          result.residual,
                          result.iterations,
                          to_string(result.status),
                          stack_or_none(result.covariances, field),
                          array_or_none(result.signal, field),
                          stack_or_none(result.signal_covariances, field),
                          stack_or_none(result.history, field),
                          to_array(result.delays),
                          to_array(result.offsets),
                          paths_or_none(model, result.paths),
                          result.out_of_range,
                          array_or_none(result.directions),
                          result.route,
                          result.advice);
}

//! Each field over all frames. Those whose shape may differ from frame to frame are lists.
py::list stacked_fields(const py::list& frames)
{
    constexpr std::size_t history = 11;
    constexpr std::size_t paths = 14;
    py::list fields;
    for (const auto values : py::module_::import("builtins").attr("zip")(*frames)) {
        const bool is_ragged = fields.size() == history || fields.size() == paths;
        if (std::all_of(values.begin(), values.end(), std::mem_fn(&py::handle::is_none))) {
            fields.append(py::none());
        } else if (is_ragged || std::any_of(values.begin(),
                                            values.end(),
                                            std::mem_fn(&py::handle::is_none))) {
            fields.append(py::list(py::reinterpret_borrow<py::object>(values)));
        } else {
            fields.append(py::module_::import("numpy").attr("array")(values));
        }
    }
    return fields;
}

py::object estimate_frames(shared_solver& self, py::handle received)
{
    const system_model model = self.model();
    const auto to_frame = [&](py::handle value, const char* name) {
        return to_rows(value, name, model.length(), model.antennas(), model.field());
    };
    std::vector<rows> frames;
    const bool many = is_stack(received);
    if (many) {
        for (const auto each : received) {
            frames.push_back(to_frame(each, "each frame along the first axis of received"));
        }
    } else {
        frames.push_back(to_frame(received, "received"));
    }
    if (frames.empty()) {
        throw py::value_error("received is a stack of no frames");
    }
    std::vector<estimate_result> results;
    self.use([&](ep_solver& solver) { results = solver.estimate_all(frames); });
    py::list fields;
    for (estimate_result& result : results) {
        fields.append(result_fields(model, std::exchange(result, {})));
    }
    return many ? py::object(stacked_fields(fields)) : py::object(fields[0]);
}

py::dict options_as_dict(shared_solver& self)
{
    const solver_options options = self.options();
    py::dict all;
    all["method"] = options.method;
    all["max_iterations"] = options.max_iterations;
    all["tolerance"] = options.tolerance;
    all["learn"] = options.learn;
    all["threads"] = options.threads;
    all["forgetting"] = options.forgetting;
    all["threshold"] = options.threshold;
    all["false_alarm_rate"] = options.false_alarm_rate;
    all["posteriors"] = options.posteriors;
    all["history"] = options.history;
    return all;
}

std::unique_ptr<shared_solver> make_solver(const system_model& model,
                                           const std::string& method,
                                           whole<int> max_iterations,
                                           double tolerance,
                                           bool learn,
                                           whole<int> threads,
                                           double forgetting,
                                           double threshold,
                                           double false_alarm_rate,
                                           bool posteriors,
                                           bool history)
{
    solver_options options;
    options.method = method;
    options.max_iterations = max_iterations;
    options.tolerance = tolerance;
    options.learn = learn;
    options.threads = threads;
    options.forgetting = forgetting;
    options.threshold = threshold;
    options.false_alarm_rate = false_alarm_rate;
    options.posteriors = posteriors;
    options.history = history;
    return without_gil([&] { return std::make_unique<shared_solver>(model, options); });
}

constexpr const char* estimate_result_doc = R"(
What the solver makes of a frame. No value is ever NaN.

channels: the estimate of X, N x M.
activity: N probabilities.
active: N decisions.
nmse, nmse_db: the solver's own expected squared error, over the expected power of X.
error: that expected squared error, summed over X.
residual: the power of the frame's residual, over what the model expects. It is near 1.
status: 'converged', 'max_iterations', 'diverged' (the best iterate is returned) or
    'invalid_input' (NaN or Inf in the frame; the prior's values are returned).
covariances, signal, signal_covariances: with posteriors=True, each device's posterior
    covariance (N x M x M), E[HX | Y] (L x M) and the covariances of its rows (L x M x M).
history: with history=True, the estimate after each iteration (iterations x N x M).
delays, offsets: N of each, in the units of the model's propagation; 0 for a silent device.
paths: with propagation, each active device's row on each of its P paths (active x P x M).
out_of_range: 'max_delay', 'min_delay' or 'max_offset' if devices lie beyond that setting of
    the model's propagation, or of one that it lacks. Otherwise ''.
directions: with a directional_prior, N of them in degrees; 0 for a silent device.
route: what gave the answer: 'ep', 'support_search' after EP, 'pursuit', 'covariance' or
    'linear'. A baseline gives its method's name, and a frame that was refused ''.
advice: what is wrong with the model as far as this frame shows, and the setting that mends
    it. Otherwise ''.)";

constexpr const char* ep_solver_doc = R"(
Joint activity detection and channel estimation by expectation propagation.

method: 'auto' is the fastest method that is safe for the model, 'paper' is Algorithm 1 of
    Zou and Yang to the letter, and 'ep' is 'auto' that always starts with EP, and never takes the
    covariance route. The baselines are 'gamp', 'omp', 'least_squares' and 'covariance_ml'.
max_iterations: of EP or the descent. It also bounds the work of the support search.
tolerance: a bound on the relative squared change of the estimate; 0 runs every iteration.
learn: take the model's activity, covariance, noise and (unless given) gains as first guesses.
threads: how many share one frame, or a stack. The result does not depend on them.
forgetting: the weight that learning gives to the past at each frame.
threshold: a device counts as active above this probability.
false_alarm_rate: if above 0, the threshold is set to give this rate among silent devices.
posteriors: also return each row's covariance and the posterior of HX. It needs 'paper'.
history: also return the estimate after each iteration.

Python threads that share a solver take turns. Give each its own to run side by side.)";

void bind_ep_solver(py::module_& module)
{
    static constexpr char result_name[] = "estimate_result";
    const record<result_name> result_type(
        module,
        "channels activity active: NDArray; nmse error residual: float | Any; iterations: "
        "int | Any; status: str | Any; covariances signal signal_covariances history: "
        "NDArray | Any; delays? offsets? paths?: NDArray | Any; out_of_range?: str | Any; "
        "directions?: NDArray | Any; route? advice?: str | Any",
        estimate_result_doc);
    const solver_options defaults;
    py::class_<shared_solver>(module, "ep_solver", ep_solver_doc)
        .def(py::init(&make_solver),
             py::arg("model"),
             py::arg("method") = defaults.method,
             py::arg("max_iterations") = defaults.max_iterations,
             py::arg("tolerance") = defaults.tolerance,
             py::arg("learn") = defaults.learn,
             py::arg("threads") = defaults.threads,
             py::kw_only(),
             py::arg("forgetting") = defaults.forgetting,
             py::arg("threshold") = defaults.threshold,
             py::arg("false_alarm_rate") = defaults.false_alarm_rate,
             py::arg("posteriors") = defaults.posteriors,
             py::arg("history") = defaults.history)
        .def(
            "estimate",
            [=](shared_solver& self, const array_like& received) {
                return result_type(*estimate_frames(self, received));
            },
            py::arg("received"),
            R"(Returns the estimate_result of one frame of L x M samples, or of a stack of F x L x M.

For a stack, each field gains a first axis of F, but `paths` and `history` become lists. The
results are those of one call a frame. The solver's threads take frames side by side, unless
it learns.)")
        .def_property_readonly("model",
                               &shared_solver::model,
                               "The model in use: the learned one, when learning.")
        .def_property_readonly(
            "options", &options_as_dict, "The options in use, as a dict.")
        .def(
            "set_model",
            [](shared_solver& self, const system_model& model) {
                self.use([&](ep_solver& solver) { solver.set_model(model); });
            },
            py::arg("model"),
            "Cheap if the pilots are the same. Learning starts again from this model.")
        .def(
            "set_threshold",
            [](shared_solver& self, double threshold) {
                self.use([&](ep_solver& solver) { solver.set_threshold(threshold); });
            },
            py::arg("threshold"),
            "Detects by probability from now on.")
        .def(
            "set_false_alarm_rate",
            [](shared_solver& self, double rate) {
                self.use([&](ep_solver& solver) { solver.set_false_alarm_rate(rate); });
            },
            py::arg("rate"),
            "Detects by false-alarm rate from now on; 0 returns to the threshold.")
        .def("__repr__", [](py::handle self) {
            return py::str("ep_solver({0.model!r}, method={0.options[method]!r}, "
                           "learn={0.options[learn]})")
                .format(self);
        });
}

const binder ep_solver_binder(stage::algorithms, bind_ep_solver);

} // namespace
} // namespace gr::jadce::python
