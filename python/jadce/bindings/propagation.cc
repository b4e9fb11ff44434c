// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/propagation.h>

namespace gr::jadce::python {
namespace {

std::vector<double> to_values(py::handle value, const char* name)
{
    if (value.is_none()) {
        return {};
    }
    const vector values = to_real_list(value, name);
    if (values.size() == 0) {
        throw py::value_error(std::string(name) + " is empty: give values, or None");
    }
    return { values.begin(), values.end() };
}

ndarray_or_none from_values(const std::vector<double>& values)
{
    return array_or_none(
        vector(vector::Map(values.data(), static_cast<Eigen::Index>(values.size()))));
}

path_profile to_profile(const paths_arg& paths)
{
    if (paths.is_none()) {
        return {};
    }
    if (py::len_hint(paths) != 2 || !py::isinstance<py::sequence>(paths) ||
        py::len_hint(paths[py::int_(0)]) == 0) {
        throw py::value_error("paths must be a pair of lists: delays after the first path, "
                              "and relative powers");
    }
    return { to_values(paths[py::int_(0)], "paths"),
             to_values(paths[py::int_(1)], "paths") };
}

anything from_profile(const path_profile& paths)
{
    if (paths.delays.empty()) {
        return { py::none() };
    }
    return { py::make_tuple(from_values(paths.delays), from_values(paths.powers)) };
}

void bind_propagation(py::module_& module)
{
    py::class_<propagation> type(module, "propagation", R"(
How a device reaches the array: late, off the carrier, and over several paths.

In each frame an active device has a delay, uniform from min_delay to max_delay, and a carrier
offset, uniform over +-max_offset. All antennas share them.

paths: a pair of lists, delays after the first path and relative powers (not in dB). Each path
    fades on its own. See exponential_paths, tdla30_paths and tdlc300_paths.
frequencies, times: L of each, in Hz and seconds, for rows that are OFDM resource elements.
    Delays are then in seconds and offsets in Hz. Without them, rows are time samples, delays
    are in samples and cyclic, and offsets are in cycles a sample.)");
    type.def(py::init([](double max_delay,
                         double min_delay,
                         double max_offset,
                         const paths_arg& paths,
                         const array_like_or_none& frequencies,
                         const array_like_or_none& times) {
                 propagation air{ max_delay,
                                  min_delay,
                                  max_offset,
                                  to_profile(paths),
                                  to_values(frequencies, "frequencies"),
                                  to_values(times, "times") };
                 air.check();
                 return air;
             }),
             py::arg("max_delay") = 0.0,
             py::arg("min_delay") = 0.0,
             py::arg("max_offset") = 0.0,
             py::arg("paths") = py::none(),
             py::arg("frequencies") = py::none(),
             py::arg("times") = py::none())
        .def_readonly("max_delay", &propagation::max_delay)
        .def_readonly("min_delay", &propagation::min_delay)
        .def_readonly("max_offset", &propagation::max_offset)
        .def_property_readonly(
            "paths", [](const propagation& self) { return from_profile(self.paths); })
        .def_property_readonly(
            "frequencies",
            [](const propagation& self) { return from_values(self.frequencies); })
        .def_property_readonly(
            "times", [](const propagation& self) { return from_values(self.times); })
        .def_property_readonly("is_flat",
                               &propagation::is_flat,
                               "Whether every device is in step on a single path.")
        .def("__eq__", &propagation::operator==, py::is_operator());
    set_arguments(type, "max_delay min_delay max_offset paths frequencies times");

    module.def(
        "exponential_paths",
        [](double spread, whole<int> count) {
            return from_profile(exponential_paths(spread, count));
        },
        py::arg("spread"),
        py::arg("count") = 12,
        "Evenly spaced paths whose powers fall exponentially, with this RMS delay spread.");
    module.def(
        "tdla30_paths",
        [](double sample_rate) { return from_profile(tdla30_paths(sample_rate)); },
        py::arg("sample_rate") = 1.0,
        "TDLA30 of TS 38.104: in seconds, or in samples given a sample rate in Hz.");
    module.def(
        "tdlc300_paths",
        [](double sample_rate) { return from_profile(tdlc300_paths(sample_rate)); },
        py::arg("sample_rate") = 1.0,
        "TDLC300 of TS 38.104: in seconds, or in samples given a sample rate in Hz.");
}

const binder propagation_binder(stage::bases, bind_propagation);

} // namespace
} // namespace gr::jadce::python
