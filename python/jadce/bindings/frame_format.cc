// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "ofdm_grid.h"

namespace gr::jadce::python {
namespace {

using namespace pybind11::literals;

frame_format make_frame_format(whole<int> beacon_length,
                               whole<int> guard,
                               whole<std::int64_t> period,
                               double sample_rate,
                               double start_time,
                               whole<int> fft_size,
                               whole<int> prefix,
                               whole<int> subcarriers,
                               whole<int> symbols,
                               whole<int> data_symbols)
{
    return frame_format(beacon_length,
                        guard,
                        period,
                        sample_rate,
                        start_time,
                        { fft_size, prefix, subcarriers, symbols, data_symbols });
}

py::str describe_format(const frame_format& self)
{
    const ofdm_grid& grid = self.ofdm();
    const py::str ofdm =
        py::str(", fft_size={}, prefix={}, subcarriers={}, symbols={}, data_symbols={}")
            .format(grid.fft_size,
                    grid.prefix,
                    grid.subcarriers,
                    grid.symbols,
                    grid.data_symbols);
    return py::str("frame_format(beacon_length={}, guard={}, period={}, "
                   "sample_rate={}, start_time={}{})")
        .format(self.beacon_length(),
                self.guard(),
                self.period(),
                self.sample_rate(),
                self.start_time(),
                self.is_ofdm() ? ofdm : py::str());
}

propagation propagation_of_format(const frame_format& self,
                                  double max_delay,
                                  double min_delay,
                                  double max_offset,
                                  const paths_arg& paths)
{
    const py::object rows = py::cast(self.propagation());
    return py::type::of(rows)(max_delay,
                              min_delay,
                              max_offset,
                              paths,
                              rows.attr("frequencies"),
                              rows.attr("times"))
        .cast<propagation>();
}

void bind_frame_format(py::module_& module)
{
    const ofdm_grid grid;
    py::class_<frame_format> type(
        module, "frame_format", R"(What transmitters and receiver agree on.

A frame is a beacon, a guard, the slot that holds the pilots, and silence.

beacon_length: a power of two from 64 to 16384, or 0 for frames found by time alone.
guard: the samples between beacon and slot.
period: the samples from the start of a frame to the next; 0 if that varies.
sample_rate: in samples a second; 0 if unknown.
start_time: the radio's time, in seconds, at which frame 0 starts.
fft_size: above 0, the slot is `symbols` OFDM symbols, each with a cyclic `prefix`. Half of
    the `subcarriers` lie on each side of DC. That needs a sample rate.
data_symbols: around the pilots, for packets. See packet_format.frame_format.)");
    type.def(py::init(&make_frame_format),
             "beacon_length"_a = 256,
             "guard"_a = 16,
             "period"_a = 0,
             "sample_rate"_a = 0.0,
             "start_time"_a = 0.0,
             "fft_size"_a = grid.fft_size,
             "prefix"_a = grid.prefix,
             "subcarriers"_a = grid.subcarriers,
             "symbols"_a = grid.symbols,
             "data_symbols"_a = grid.data_symbols)
        .def_property_readonly("beacon_length", &frame_format::beacon_length)
        .def_property_readonly("guard", &frame_format::guard)
        .def_property_readonly("period", &frame_format::period)
        .def_property_readonly("sample_rate", &frame_format::sample_rate)
        .def_property_readonly("start_time", &frame_format::start_time)
        .def_property_readonly("slot_offset",
                               &frame_format::slot_offset,
                               "The samples from the start of a frame to its slot.")
        .def_property_readonly(
            "beacon",
            [](const frame_format& self) { return to_array(self.beacon()); },
            "The beacon's samples, as complex64: a Golay sequence of +1 and -1, which OFDM "
            "limits to its band.")
        .def_property_readonly(
            "length",
            &frame_format::length,
            "The resource elements that an OFDM slot has for the pilots; else 0.")
        .def_property_readonly("slot_length",
                               &frame_format::slot_length,
                               "The samples of an OFDM slot; else 0.")
        .def("propagation",
             &propagation_of_format,
             "max_delay"_a = 0.0,
             "min_delay"_a = 0.0,
             "max_offset"_a = 0.0,
             "paths"_a = py::none(),
             "A propagation in seconds and Hz, with this format's frequencies and times.")
        .def(
            "modulate",
            [](const frame_format& self, const array_like& elements) {
                return to_array(self.modulate(to_matrix(elements, "elements")));
            },
            "elements"_a,
            "The samples of an OFDM slot, for each column of resource elements.")
        .def("__repr__", &describe_format);
    add_grid_properties(type);
}

const binder frame_format_binder(stage::algorithms, bind_frame_format);

} // namespace
} // namespace gr::jadce::python
