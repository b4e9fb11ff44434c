// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "findings.h"
#include "records.h"
#include <gnuradio/jadce/beacon_source.h>
#include <gnuradio/jadce/calibration.h>
#include <gnuradio/jadce/converter_input.h>
#include <gnuradio/jadce/frame_timing.h>
#include <gnuradio/jadce/pilot_source.h>
#include <gnuradio/jadce/quantizer.h>
#include <pybind11/stl.h>

namespace gr::jadce::python {
namespace {

using namespace pybind11::literals;

template <typename Block>
using radio_sync_block =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_transmitters(py::module_& module)
{
    radio_sync_block<beacon_source>(
        module, "beacon_source", R"(Sends the beacon in each frame.

Each burst has the tags tx_sob, tx_time and tx_eob. With `continuous`, zeros fill
the time between beacons and the whole stream is one burst, which has a tx_time only if
the format has a start_time. frames=0 never stops.)")
        .def(py::init(released(&beacon_source::make)),
             "format"_a,
             "amplitude"_a = 1.0,
             "frames"_a = 0,
             "continuous"_a = false);

    radio_sync_block<pilot_source>(
        module, "pilot_source", R"(Sends one device's pilot in its slot.

The pilot is column `device` of the model's pilots, times `amplitude`. It is sent
in a frame with probability `activity`, and as OFDM if the format says so. The rest is as
for beacon_source.)")
        .def(py::init(released(&pilot_source::make)),
             "model"_a,
             "format"_a,
             "device"_a,
             "amplitude"_a = 1.0,
             "frames"_a = 0,
             "continuous"_a = false,
             "activity"_a = 1.0,
             "seed"_a = 0);
}

void bind_frame_timing(py::module_& module)
{
    const timing_options defaults;
    py::class_<frame_timing, gr::block, gr::basic_block, frame_timing::sptr>(
        module, "frame_timing", R"(Cuts whole slots out of a stream of rows, and tags them.

The port `report` tells of overflows, lost frames and faults of the front end.

max_offset: the largest carrier offset to search, in cycles a sample. One beyond it
    is found too, if the beacon is about as strong as the noise.
threshold: the share of a window's power that the beacon must explain; with 0,
    noise passes less than once in 1e12 rows.
correct_carrier: remove the carrier offset, keeping the phase at mid-slot.
correct_timing: interpolate away the fraction of a sample by which the beacon is late.
frame_tag: the key of the tag on each slot's first row.
correct_front_end: remove a DC offset, steady tones and impulses, and undo slips of antennas.)")
        .def(py::init([](const system_model& model,
                         const frame_format& format,
                         double max_offset,
                         double threshold,
                         bool correct_carrier,
                         bool correct_timing,
                         const std::string& frame_tag,
                         bool correct_front_end) {
                 return frame_timing::make(model,
                                           format,
                                           { max_offset,
                                             threshold,
                                             correct_carrier,
                                             correct_timing,
                                             frame_tag,
                                             correct_front_end });
             }),
             "model"_a,
             "format"_a,
             "max_offset"_a = defaults.max_offset,
             "threshold"_a = defaults.threshold,
             "correct_carrier"_a = defaults.correct_carrier,
             "correct_timing"_a = defaults.correct_timing,
             "frame_tag"_a = defaults.frame_tag,
             "correct_front_end"_a = defaults.correct_front_end)
        .def("frames", &frame_timing::frames, "The whole slots found.")
        .def("dropped", &frame_timing::dropped, "The frames known to be lost.")
        .def("overflows",
             &frame_timing::overflows,
             "The breaks that tags or the period have shown.")
        .def("findings", &findings_of<frame_timing>, findings_doc)
        .def("carrier_offset",
             &frame_timing::carrier_offset,
             "The last beacon's carrier offset, in cycles a sample.");
}

void bind_converters(py::module_& module)
{
    radio_sync_block<converter_input>(
        module, "converter_input", R"(Turns rows of "sc8" or "sc16" codes into complex rows.

Code k becomes (k + 1/2) * full_scale / 2**(code_bits - 1), less the DC offset.

code_bits: the bits that the codes span; 0 for all 8 or 16.
full_scale: 0 for the span of the model's quantizer, or 1 if it has none.
dc_offset: None, or one value for each antenna.)")
        .def(py::init([](const system_model& model,
                         const std::string& format,
                         whole<int> code_bits,
                         double full_scale,
                         const array_like_or_none& dc_offset) {
                 std::vector<gr_complex> offsets;
                 if (!dc_offset.is_none()) {
                     const Eigen::VectorXcd list = to_list(dc_offset, "dc_offset");
                     offsets.assign(list.data(), list.data() + list.size());
                 }
                 return converter_input::make(
                     model, format, code_bits, full_scale, offsets);
             }),
             "model"_a,
             "format"_a = "sc16",
             "code_bits"_a = 0,
             "full_scale"_a = 0.0,
             "dc_offset"_a = py::none());

    radio_sync_block<quantizer>(module, "quantizer", R"(A mid-rise converter on I and on Q.

"fc32" puts out the levels (k + 1/2) * step; "sc8" and "sc16" put out k in the top
bits of an integer.)")
        .def(py::init(released(&quantizer::make)),
             "bits"_a,
             "step"_a,
             "antennas"_a = 1,
             "format"_a = "fc32");
}

void bind_calibration(py::module_& module)
{
    py::class_<calibration>(module, "calibration", "What calibrate() measures.")
        .def_property_readonly(
            "dc_offset",
            [](const calibration& self) { return to_array(self.dc_offset); },
            "The mean of each antenna, for converter_input.")
        .def_property_readonly(
            "noise",
            [](const calibration& self) { return to_array(self.noise); },
            "The covariance about that mean, for a receiver.")
        .def_property_readonly(
            "spectrum",
            [](const calibration& self) { return array_or_none(self.spectrum); },
            "The noise's relative powers by bin of fftfreq(length), or None without a "
            "length.");

    module.def(
        "calibrate",
        [](const array_like& given, double step, whole<int> length) {
            const py::array_t<gr_complex, py::array::c_style | py::array::forcecast> silent(
                given);
            if (silent.ndim() != 2) {
                throw py::value_error("silent has " + std::to_string(silent.ndim()) +
                                      " dimension(s), but must be samples x antennas");
            }
            const Eigen::Map<const rows> view(
                silent.data(), silent.shape(0), silent.shape(1));
            return without_gil([&] { return calibrate(view, step, length); });
        },
        "silent"_a,
        "step"_a = 0.0,
        "length"_a = 0,
        R"(Measures DC offset and noise covariance from rows captured in silence.

With the converter's `step`, the noise is that ahead of the converter, as
quantized_receiver takes it. Without, it includes the rounding error. With the
pilots' `length`, it measures the noise's spectrum too, as gaussian_receiver takes it.)");
}

const binder radio_binder(stage::blocks, [](py::module_& module) {
    bind_transmitters(module);
    bind_frame_timing(module);
    bind_converters(module);
    bind_calibration(module);
});

} // namespace
} // namespace gr::jadce::python
