// SPDX-License-Identifier: GPL-3.0-or-later
#include "binder.h"
#include "findings.h"
#include "hints.h"
#include "long_calls.h"
#include <gnuradio/jadce/prach_detector.h>
#include <gnuradio/jadce/prach_source.h>

namespace gr::jadce::python {
namespace {

using namespace pybind11::literals;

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
occasions: how many to send; 0 never stops.

With a cell, it sends in each occasion of one frequency_index. `start` is then the time of
frame 0, and `center` the middle of the carrier.)")
        .def(py::init(released(py::overload_cast<const prach_config&,
                                                 double,
                                                 int,
                                                 double,
                                                 double,
                                                 double,
                                                 double,
                                                 std::int64_t>(&prach_source::make))),
             "config"_a,
             "sample_rate"_a,
             "preamble"_a,
             "start"_a = 0.0,
             "period"_a = 0.01,
             "center"_a = 0.0,
             "amplitude"_a = 1.0,
             "occasions"_a = 0)
        .def(py::init(released(py::overload_cast<const prach_cell&,
                                                 double,
                                                 int,
                                                 double,
                                                 double,
                                                 double,
                                                 std::int64_t,
                                                 int>(&prach_source::make))),
             "cell"_a,
             "sample_rate"_a,
             "preamble"_a,
             "start"_a = 0.0,
             "center"_a = 0.0,
             "amplitude"_a = 1.0,
             "occasions"_a = 0,
             "frequency_index"_a = 0)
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
The rest is as for prach_solver.

With a cell, it covers all occasions, and a report has the numbers of its prach_occasion.
`start` is then the time of frame 0, and `center` the middle of the carrier.)")
        .def(py::init([](const prach_config& config,
                         double sample_rate,
                         whole<int> antennas,
                         double start,
                         double period,
                         double center,
                         double false_alarm_rate,
                         whole<int> threads,
                         bool drop_late,
                         whole<int> first_preamble,
                         whole<int> last_preamble,
                         double max_work) {
                 return without_gil([&] {
                     return prach_detector::make(
                         config,
                         sample_rate,
                         antennas,
                         start,
                         period,
                         center,
                         false_alarm_rate,
                         threads,
                         drop_late,
                         { first_preamble, last_preamble, max_work });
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
             "drop_late"_a = false,
             "first_preamble"_a = 0,
             "last_preamble"_a = 63,
             "max_work"_a = 1.0)
        .def(py::init([](const prach_cell& cell,
                         double sample_rate,
                         whole<int> antennas,
                         double start,
                         double center,
                         double false_alarm_rate,
                         whole<int> threads,
                         bool drop_late,
                         whole<int> first_preamble,
                         whole<int> last_preamble,
                         double max_work) {
                 return without_gil([&] {
                     return prach_detector::make(
                         cell,
                         sample_rate,
                         antennas,
                         start,
                         center,
                         false_alarm_rate,
                         threads,
                         drop_late,
                         { first_preamble, last_preamble, max_work });
                 });
             }),
             "cell"_a,
             "sample_rate"_a,
             "antennas"_a = 1,
             "start"_a = 0.0,
             "center"_a = 0.0,
             "false_alarm_rate"_a = prach_solver::default_false_alarm_rate,
             "threads"_a = 1,
             "drop_late"_a = false,
             "first_preamble"_a = 0,
             "last_preamble"_a = 63,
             "max_work"_a = 1.0)
        .def("findings", &findings_of<prach_detector>, findings_doc)
        .def("occasions", &prach_detector::occasions, "The occasions that were searched.")
        .def("dropped",
             &prach_detector::dropped,
             "Those that an overflow or the stream's end has cut, or that came too late.");
}

const binder prach_blocks_binder(stage::blocks, bind_prach_blocks);

} // namespace
} // namespace gr::jadce::python
