// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/replica.h>
#include <gnuradio/jadce/state_evolution.h>

namespace gr::jadce::python {
namespace {

void bind_state_evolution(py::module_& module)
{
    static constexpr char result_name[] = "evolution_result";
    const record<result_name> result_type(
        module,
        "nmse error_covariance equivalent_noise: NDArray; missed_detection false_alarm "
        "threshold: float",
        R"(
What state evolution predicts. All but the NMSE describe the last iteration.

nmse, nmse_db: one value an iteration.
error_covariance: of a row of X, averaged over the devices.
equivalent_noise: the noise of the single-vector channel, for a pilot of the mean energy.
missed_detection: the share of active devices that are missed.
false_alarm: the share of silent devices that are reported.
threshold: the probability that gives these rates.)");

    const evolution_options defaults;
    module.def(
        "state_evolution",
        [=](const system_model& model,
            whole<int> iterations,
            double threshold,
            double false_alarm_rate,
            const std::string& pilots) {
            evolution_options options;
            options.iterations = iterations;
            options.threshold = threshold;
            options.false_alarm_rate = false_alarm_rate;
            options.pilots = pilots;
            const evolution_result found =
                without_gil([&] { return state_evolution(model, options); });
            return result_type(to_array(found.nmse),
                               to_array(found.error_covariance, model.field()),
                               to_array(found.equivalent_noise, model.field()),
                               found.missed_detection,
                               found.false_alarm,
                               found.threshold);
        },
        py::arg("model"),
        py::arg("iterations") = defaults.iterations,
        py::kw_only(),
        py::arg("threshold") = defaults.threshold,
        py::arg("false_alarm_rate") = defaults.false_alarm_rate,
        py::arg("pilots") = defaults.pilots,
        R"(Predicts the solver's error without running it. Returns an evolution_result.

threshold: a device counts as active above this probability.
false_alarm_rate: if above 0, the threshold is set to give this rate among silent devices.
pilots: 'iid' is the paper's analysis, and 'actual' uses the spectrum and the column norms
    of the model's pilots. 'auto' takes 'iid' only for pilots that look IID.)");
}

py::tuple fixed_point_values(const fixed_point& point, number_field field)
{
    return py::make_tuple(point.start,
                          point.nmse,
                          point.free_energy,
                          point.mutual_information,
                          to_array(point.error_covariance, field),
                          to_array(point.equivalent_noise, field));
}

void bind_replica(py::module_& module)
{
    const std::string fields = "start: str; nmse free_energy mutual_information: float; "
                               "error_covariance equivalent_noise: NDArray";
    static constexpr char point_name[] = "fixed_point";
    const record<point_name> point_type(module, fields.c_str(), R"(
A solution of the replica equations.

start: 'uninformed', which the solver reaches, or 'informed'.
nmse, nmse_db, error_covariance: the error at this point.
free_energy, mutual_information: in nats per device.
equivalent_noise: the noise of the single-vector channel r = x + n.)");
    static constexpr char result_name[] = "replica_result";
    const record<result_name> result_type(
        module, (fields + "; fixed_points: list[fixed_point]; stuck: bool").c_str(), R"(
The fields of the fixed_point of least free energy, which is the Bayes optimum, and:

fixed_points: the uninformed one, then the informed one.
stuck: True if the solver stops at a fixed point that is worse than the optimum.)");

    module.def(
        "replica",
        [=](const system_model& model, const std::string& pilots) {
            const replica_result found =
                without_gil([&] { return replica(model, replica_options{ pilots }); });
            py::list points;
            for (const fixed_point& point : found.fixed_points) {
                points.append(point_type(*fixed_point_values(point, model.field())));
            }
            return result_type(
                *fixed_point_values(found, model.field()), points, found.stuck);
        },
        py::arg("model"),
        py::kw_only(),
        py::arg("pilots") = replica_options{}.pilots,
        R"(The Bayes-optimal error and the mutual information. Returns a replica_result.

pilots: as for state_evolution.)");
}

const binder state_evolution_binder(stage::algorithms, bind_state_evolution);
const binder replica_binder(stage::algorithms, bind_replica);

} // namespace
} // namespace gr::jadce::python
