// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "findings.h"
#include "records.h"
#include "shared_solver.h"
#include <gnuradio/jadce/prach_drift.h>
#include <gnuradio/jadce/prach_receiver.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace gr::jadce::python {
namespace {

using namespace pybind11::literals;

using shared_prach_solver = shared<prach_solver>;
using shared_prach_receiver = shared<prach_receiver>;

constexpr char prach_result_name[] = "prach_result";
using prach_record = record<prach_result_name>;

template <typename Solver, int (Solver::*Size)() const>
int prach_size(shared<Solver>& self)
{
    int size = 0;
    self.use([&](const Solver& solver) { size = (solver.*Size)(); });
    return size;
}

//! Calls `method(solver, rows)` without the GIL.
template <typename Solver, typename Method>
auto on_rows(shared<Solver>& self,
             const array_like& values,
             const char* name,
             Method method)
{
    const int antennas = prach_size<Solver, &Solver::antennas>(self);
    const auto run = [&](const rows_view& samples) {
        std::invoke_result_t<Method, Solver&, const rows_view&> result;
        self.use([&](Solver& solver) { result = method(solver, samples); });
        return result;
    };
    // Copying an occasion would take as long as searching it.
    using stream_array = py::array_t<std::complex<float>, py::array::c_style>;
    if (py::isinstance<stream_array>(values)) {
        const auto given = py::reinterpret_borrow<stream_array>(values);
        if (given.ndim() == 2 && given.shape(1) == antennas) {
            return run(rows::Map(given.data(), given.shape(0), antennas));
        }
    }
    return run(to_rows(values, name, -1, antennas, number_field::complex));
}

hinted<prach_result_name> to_record(const prach_record& type, const prach_result& found)
{
    return type(to_array(found.preambles),
                to_array(found.delays),
                to_array(found.timing_advances),
                to_array(found.powers),
                found.noise,
                to_string(found.status),
                found.carrier_error,
                found.clock_error,
                found.occasion,
                to_findings(found.findings),
                found.advice);
}

ndarray to_profiles(const Eigen::MatrixXd& profiles)
{
    return { py::array_t<double, py::array::f_style>({ profiles.rows(), profiles.cols() },
                                                     profiles.data()) };
}

void bind_prach_solver(py::module_& module, const prach_record& result_type)
{
    py::class_<shared_prach_solver>(
        module,
        "prach_solver",
        R"(Finds the preambles in a PRACH occasion. It is told no statistics.

sample_rate: any that covers the preamble's subcarriers, or None if it is given only those.
center: the frequency of the middle subcarrier in the samples, in Hz.
false_alarm_rate: the share of empty occasions in which a preamble is found.
first_preamble, last_preamble: those to report. Only their roots are searched.
max_work: the bound on an occasion's work, as a multiple of the usual one of about a second.
frequency_occasions: msg1-FDM. With more than 1, swapped I and Q are not looked for.)")
        .def(
            py::init([](const prach_config& config,
                        std::optional<double> sample_rate,
                        whole<int> antennas,
                        double center,
                        double false_alarm_rate,
                        whole<int> first_preamble,
                        whole<int> last_preamble,
                        double max_work,
                        whole<int> frequency_occasions) {
                return without_gil([&] {
                    return std::make_unique<shared_prach_solver>(
                        config,
                        sample_rate.value_or(0),
                        antennas,
                        center,
                        false_alarm_rate,
                        prach_limits{
                            first_preamble, last_preamble, max_work, frequency_occasions });
                });
            }),
            "config"_a,
            "sample_rate"_a = py::none(),
            "antennas"_a = 1,
            "center"_a = 0.0,
            "false_alarm_rate"_a = prach_solver::default_false_alarm_rate,
            "first_preamble"_a = 0,
            "last_preamble"_a = 63,
            "max_work"_a = 1.0,
            "frequency_occasions"_a = 1)
        .def_static(
            "earliest",
            [] { return prach_solver::earliest; },
            "The seconds by which a preamble may be early.")
        .def_property_readonly("antennas",
                               &prach_size<prach_solver, &prach_solver::antennas>)
        .def_property_readonly("length",
                               &prach_size<prach_solver, &prach_solver::length>,
                               "The rows that an occasion needs.")
        .def(
            "detect",
            [result_type](
                shared_prach_solver& self, const array_like& received, double lead) {
                const auto detect = [&](prach_solver& solver, const rows_view& samples) {
                    return solver.detect(samples, lead);
                };
                return to_record(result_type, on_rows(self, received, "received", detect));
            },
            "received"_a,
            "lead"_a = 0.0,
            R"(Searches one occasion, and returns a prach_result.

received: rows of one sample an antenna, which cover an undelayed preamble. Those after it
    are ignored.
lead: the samples from the first row to the start of its prefix, which need not be whole.
    Rows from earliest() before it help to find early preambles.)")
        .def(
            "detect_subcarriers",
            [result_type](
                shared_prach_solver& self, const array_like& subcarriers, double noise) {
                const auto detect = [&](prach_solver& solver, const rows_view& values) {
                    return solver.detect_subcarriers(values, noise);
                };
                return to_record(result_type,
                                 on_rows(self, subcarriers, "subcarriers", detect));
            },
            "subcarriers"_a,
            "noise"_a = 0.0,
            R"(Searches one occasion after its FFT, and returns a prach_result.

subcarriers: a row for each, from the lowest up, and a column for each antenna. That is one
    symbol, or each repeat below the one before.
noise: the usual mean square of their noise, or 0 if it is not known. It serves only to tell
    an overload from an empty occasion.)")
        .def(
            "subcarriers",
            [](shared_prach_solver& self, const array_like& received, double lead) {
                const auto demodulate = [&](prach_solver& solver,
                                            const rows_view& samples) {
                    return rows(solver.subcarriers(samples, lead));
                };
                return to_array(on_rows(self, received, "received", demodulate));
            },
            "received"_a,
            "lead"_a = 0.0,
            "What detect() makes of the rows, in the form that detect_subcarriers() takes.")
        .def(
            "delay_profiles",
            [](shared_prach_solver& self, const array_like& received, double lead) {
                const auto correlate = [&](prach_solver& solver, const rows_view& samples) {
                    return solver.delay_profiles(samples, lead);
                };
                return to_profiles(on_rows(self, received, "received", correlate));
            },
            "received"_a,
            "lead"_a = 0.0,
            R"(What a plain correlator sees: a row of powers for each preamble.

The columns cut the delays from 0 to the config's max_delay into equal steps.)")
        .def(
            "subcarrier_profiles",
            [](shared_prach_solver& self, const array_like& subcarriers) {
                const auto correlate = [](prach_solver& solver, const rows_view& values) {
                    return solver.subcarrier_profiles(values);
                };
                return to_profiles(on_rows(self, subcarriers, "subcarriers", correlate));
            },
            "subcarriers"_a,
            "As delay_profiles(), from subcarriers.");
}

void bind_prach_receiver(py::module_& module, const prach_record& result_type)
{
    py::class_<shared_prach_receiver>(
        module,
        "prach_receiver",
        R"(Searches all of a cell's PRACH occasions in a stretch of samples.

center: the middle of the carrier in the samples, in Hz.
The rest is as for prach_solver.)")
        .def(py::init([](const prach_cell& cell,
                         double sample_rate,
                         whole<int> antennas,
                         double center,
                         double false_alarm_rate,
                         whole<int> first_preamble,
                         whole<int> last_preamble,
                         double max_work) {
                 return without_gil([&] {
                     return std::make_unique<shared_prach_receiver>(
                         cell,
                         sample_rate,
                         antennas,
                         center,
                         false_alarm_rate,
                         prach_limits{ first_preamble, last_preamble, max_work });
                 });
             }),
             "cell"_a,
             "sample_rate"_a,
             "antennas"_a = 1,
             "center"_a = 0.0,
             "false_alarm_rate"_a = prach_solver::default_false_alarm_rate,
             "first_preamble"_a = 0,
             "last_preamble"_a = 63,
             "max_work"_a = 1.0)
        .def_property_readonly("antennas",
                               &prach_size<prach_receiver, &prach_receiver::antennas>)
        .def(
            "detect",
            [result_type](
                shared_prach_receiver& self, const array_like& received, double start) {
                const auto detect = [&](prach_receiver& receiver,
                                        const rows_view& samples) {
                    return receiver.detect(samples, start);
                };
                std::vector<hinted<prach_result_name>> records;
                for (const prach_result& each :
                     on_rows(self, received, "received", detect)) {
                    records.push_back(to_record(result_type, each));
                }
                return records;
            },
            "received"_a,
            "start"_a = 0.0,
            R"(Returns a prach_result for each occasion that starts within the rows.

received: rows of one sample an antenna.
start: seconds from the first row to the start of frame 0, which may be negative.)");
}

void bind_prach_drift(py::module_& module)
{
    py::class_<prach_drift>(
        module,
        "prach_drift",
        "Watches the occasions for a delay that drifts, which shows a clock error.")
        .def(py::init<const prach_config&>(), "config"_a)
        .def("add",
             &prach_drift::add,
             "time"_a,
             "delays"_a,
             "powers"_a,
             "Takes those of a prach_result, and the seconds at which its occasion began.")
        .def_property_readonly(
            "clock_error",
            &prach_drift::clock_error,
            "The share by which the sample clock is fast, or 0 until a drift is plain.");
}

const binder prach_solver_binder(stage::blocks, [](py::module_& module) {
    const prach_record result_type(
        module,
        "preambles delays timing_advances powers: NDArray; noise: float; status: str; "
        "carrier_error? clock_error?: float; occasion?: prach_occasion; findings?: "
        "list[timing_finding] | Any; advice?: str | Any",
        R"(What one PRACH occasion holds. The four arrays have an entry for each preamble.

preambles: from 0 to 63, rising.
delays: of the first path, in seconds. An early preamble's is negative.
timing_advances: the delays as T_A of TS 38.213, which is never negative.
powers: the mean square of each preamble's samples at an antenna.
noise: likewise, of the noise in the preamble's band.
status: "converged", "crowded", "silent", "invalid_input" or "incomplete".
carrier_error: the whole subcarriers, in Hz, by which the band's edges lay above their
    place. The preambles were read there.
clock_error, occasion: from a prach_receiver. See prach_drift and prach_occasion.
findings: the faults that the occasion shows.
advice: why these preambles may be wrong or too few, and what mends that. Or empty.)");
    bind_prach_solver(module, result_type);
    bind_prach_receiver(module, result_type);
    bind_prach_drift(module);
});

} // namespace
} // namespace gr::jadce::python
