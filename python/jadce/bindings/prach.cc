// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include "shared_solver.h"
#include <gnuradio/jadce/prach_detector.h>
#include <gnuradio/jadce/prach_solver.h>
#include <gnuradio/jadce/prach_source.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace gr::jadce::python {
namespace {

using namespace pybind11::literals;

using shared_prach_solver = shared<prach_solver>;

template <int (prach_solver::*Size)() const>
int prach_size(shared_prach_solver& self)
{
    int size = 0;
    self.use([&](const prach_solver& solver) { size = (solver.*Size)(); });
    return size;
}

template <typename Result>
Result on_occasion(shared_prach_solver& self,
                   Result (prach_solver::*method)(const rows_view&, double),
                   const array_like& received,
                   double lead)
{
    const int antennas = prach_size<&prach_solver::antennas>(self);
    const auto run = [&](const rows_view& samples) {
        Result result;
        self.use([&](prach_solver& solver) { result = (solver.*method)(samples, lead); });
        return result;
    };
    // Copying an occasion would take as long as searching it.
    using stream_array = py::array_t<gr_complex, py::array::c_style>;
    if (py::isinstance<stream_array>(received)) {
        const auto given = py::reinterpret_borrow<stream_array>(received);
        if (given.ndim() == 2 && given.shape(1) == antennas) {
            return run(rows::Map(given.data(), given.shape(0), antennas));
        }
    }
    return run(to_rows(received, "received", -1, antennas, number_field::complex));
}

void bind_prach_config(py::module_& module)
{
    py::class_<prach_config> type(
        module, "prach_config", R"(The 64 random-access preambles of an LTE or 5G NR cell.

format: "0" to "3", "A1" to "A3", "B1" to "B4", "C0" or "C2". "0" is also LTE's.
root_index: the first logical root, prach-RootSequenceIndex.
zone: zeroCorrelationZoneConfig, from 0 to 15.
spacing: of the subcarriers in Hz. None takes a long format's own, or else 15 kHz.
restricted_set: restrictedSetConfig, which must be "unrestricted".)");
    type.def(py::init([](const anything& format,
                         whole<int> root_index,
                         whole<int> zone,
                         std::optional<double> spacing,
                         const anything& restricted_set) {
                 return prach_config(py::str(py::handle(format)),
                                     root_index,
                                     zone,
                                     spacing.value_or(0),
                                     py::str(py::handle(restricted_set)));
             }),
             "format"_a = "0",
             "root_index"_a = 0,
             "zone"_a = 0,
             "spacing"_a = py::none(),
             "restricted_set"_a = "unrestricted")
        .def_property_readonly("format", &prach_config::format)
        .def_property_readonly("root_index", &prach_config::root_index)
        .def_property_readonly("zone", &prach_config::zone)
        .def_property_readonly("spacing", &prach_config::spacing)
        .def_property_readonly(
            "length", &prach_config::length, "The subcarriers: 839 or 139.")
        .def_property_readonly(
            "repeats", &prach_config::repeats, "Of the sequence, after the prefix.")
        .def_property_readonly("cyclic_shift", &prach_config::cyclic_shift, "N_CS.")
        .def_property_readonly(
            "prefix", &prach_config::prefix, "The cyclic prefix, in seconds.")
        .def_property_readonly("duration",
                               &prach_config::duration,
                               "Of the prefix and all repeats, in seconds.")
        .def_property_readonly(
            "max_delay",
            &prach_config::max_delay,
            "The delay in seconds at which a preamble turns into another.")
        .def(
            "sequence",
            [](const prach_config& self, whole<int> preamble) {
                return to_array(self.sequence(preamble));
            },
            "preamble"_a,
            "A preamble on its subcarriers, from the lowest up. Each has magnitude 1.")
        .def(
            "waveform",
            [](const prach_config& self,
               whole<int> preamble,
               double sample_rate,
               double center,
               double delay) {
                return to_array(without_gil(
                    [&] { return self.waveform(preamble, sample_rate, center, delay); }));
            },
            "preamble"_a,
            "sample_rate"_a,
            "center"_a = 0.0,
            "delay"_a = 0.0,
            "A preamble's samples, of mean power 1, after `delay` seconds of silence.");
    set_arguments(type, "format root_index zone spacing");
}

void bind_prach_solver(py::module_& module)
{
    static constexpr char result_name[] = "prach_result";
    const record<result_name> result_type(
        module,
        "preambles delays timing_advances powers: NDArray; noise: float; status: str",
        R"(What one PRACH occasion holds. The four arrays have an entry for each preamble.

preambles: from 0 to 63, rising.
delays: of the first path, in seconds.
timing_advances: the delays as T_A of TS 38.213.
powers: the mean square of each preamble's samples at an antenna.
noise: likewise, of the noise in the preamble's band.
status: "converged", "crowded", "silent" or "invalid_input".)");
    py::class_<shared_prach_solver>(
        module,
        "prach_solver",
        R"(Finds the preambles in a PRACH occasion. It is told no statistics.

sample_rate: any that covers the preamble's subcarriers.
center: the frequency of the middle subcarrier in the samples, in Hz.
false_alarm_rate: the share of empty occasions in which a preamble is found.)")
        .def(py::init([](const prach_config& config,
                         double sample_rate,
                         whole<int> antennas,
                         double center,
                         double false_alarm_rate) {
                 return without_gil([&] {
                     return std::make_unique<shared_prach_solver>(
                         config, sample_rate, antennas, center, false_alarm_rate);
                 });
             }),
             "config"_a,
             "sample_rate"_a,
             "antennas"_a = 1,
             "center"_a = 0.0,
             "false_alarm_rate"_a = prach_solver::default_false_alarm_rate)
        .def_property_readonly("antennas", &prach_size<&prach_solver::antennas>)
        .def_property_readonly("length",
                               &prach_size<&prach_solver::length>,
                               "The rows that an occasion needs.")
        .def(
            "detect",
            [result_type](
                shared_prach_solver& self, const array_like& received, double lead) {
                const prach_result found =
                    on_occasion(self, &prach_solver::detect, received, lead);
                return result_type(to_array(found.preambles),
                                   to_array(found.delays),
                                   to_array(found.timing_advances),
                                   to_array(found.powers),
                                   found.noise,
                                   to_string(found.status));
            },
            "received"_a,
            "lead"_a = 0.0,
            R"(Searches one occasion, and returns a prach_result.

received: rows of one sample an antenna, from the start of an undelayed preamble's
    prefix. Those after the first `length` are ignored.
lead: how long before that start the first row was taken, in samples from 0 to 1.)")
        .def(
            "delay_profiles",
            [](shared_prach_solver& self, const array_like& received, double lead) {
                const Eigen::MatrixXd profiles =
                    on_occasion(self, &prach_solver::delay_profiles, received, lead);
                return ndarray(py::array_t<double, py::array::f_style>(
                    { profiles.rows(), profiles.cols() }, profiles.data()));
            },
            "received"_a,
            "lead"_a = 0.0,
            R"(What a plain correlator sees: a row of powers for each preamble.

The columns cut the delays from 0 to the config's max_delay into equal steps.)");
}

void bind_prach_blocks(py::module_& module)
{
    py::class_<prach_source,
               gr::sync_block,
               gr::block,
               gr::basic_block,
               prach_source::sptr>(
        module,
        "prach_source",
        R"(Sends a preamble in each PRACH occasion, and zeros in between.

start: seconds from the first sample to the first preamble. Add a delay here.
period: seconds from one occasion to the next; 0 for just one.
center: the frequency of the middle subcarrier, in Hz.
amplitude: the root of a preamble's mean power.
occasions: how many to send; 0 never stops.)")
        .def(py::init(released(&prach_source::make)),
             "config"_a,
             "sample_rate"_a,
             "preamble"_a,
             "start"_a = 0.0,
             "period"_a = 0.01,
             "center"_a = 0.0,
             "amplitude"_a = 1.0,
             "occasions"_a = 0)
        .def("set_preamble", released(&prach_source::set_preamble), "preamble"_a)
        .def("set_amplitude", &prach_source::set_amplitude, "amplitude"_a);

    py::class_<prach_detector, gr::block, gr::basic_block, prach_detector::sptr>(
        module,
        "prach_detector",
        R"(Finds the preambles of each PRACH occasion in a stream of rows.

The port `report` has a dictionary for each: occasion, row, and the fields of a
prach_result.

start: seconds from the first row to the first occasion.
period: seconds from one occasion to the next; 0 for just one.
threads: that search occasions side by side, with the same results.
drop_late: drop the occasions that find all threads behind, with the status "late".
The rest is as for prach_solver.)")
        .def(py::init([](const prach_config& config,
                         double sample_rate,
                         whole<int> antennas,
                         double start,
                         double period,
                         double center,
                         double false_alarm_rate,
                         whole<int> threads,
                         bool drop_late) {
                 return without_gil([&] {
                     return prach_detector::make(config,
                                                 sample_rate,
                                                 antennas,
                                                 start,
                                                 period,
                                                 center,
                                                 false_alarm_rate,
                                                 threads,
                                                 drop_late);
                 });
             }),
             "config"_a,
             "sample_rate"_a,
             "antennas"_a = 1,
             "start"_a = 0.0,
             "period"_a = 0.01,
             "center"_a = 0.0,
             "false_alarm_rate"_a = prach_solver::default_false_alarm_rate,
             "threads"_a = 1,
             "drop_late"_a = false)
        .def("occasions", &prach_detector::occasions, "The occasions that were searched.")
        .def("dropped",
             &prach_detector::dropped,
             "Those that an overflow or the stream's end has cut, or that came too late.");
}

const binder prach_binder(stage::blocks, [](py::module_& module) {
    bind_prach_config(module);
    bind_prach_solver(module);
    bind_prach_blocks(module);
});

} // namespace
} // namespace gr::jadce::python
