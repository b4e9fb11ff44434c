// SPDX-License-Identifier: GPL-3.0-or-later
#include "binder.h"
#include "findings.h"
#include "ofdm_grid.h"
#include "records.h"
#include "shared_solver.h"
#include <gnuradio/jadce/packet_decoder.h>
#include <gnuradio/jadce/packet_solver.h>
#include <gnuradio/jadce/packet_source.h>
#include <pybind11/stl.h>

namespace gr::jadce::python {
namespace {

using namespace pybind11::literals;

void bind_packet_format(py::module_& module)
{
    const packet_format usual;
    py::class_<packet_format> type(module, "packet_format", R"(
An OFDM burst of a device's pilot and its coded, spread payload.

payload_bytes: the longest payload.
spreading: the resource elements that carry each QPSK symbol.
symbols: the OFDM symbols of the pilot. Those of the data follow from the rest.)");
    type.def(py::init([](whole<int> devices,
                         whole<int> payload_bytes,
                         whole<int> spreading,
                         double sample_rate,
                         whole<int> fft_size,
                         whole<int> prefix,
                         whole<int> subcarriers,
                         whole<int> symbols) {
                 return packet_format(devices,
                                      payload_bytes,
                                      spreading,
                                      sample_rate,
                                      { fft_size, prefix, subcarriers, symbols });
             }),
             "devices"_a = usual.devices(),
             "payload_bytes"_a = usual.payload_bytes(),
             "spreading"_a = usual.spreading(),
             "sample_rate"_a = usual.sample_rate(),
             "fft_size"_a = usual.ofdm().fft_size,
             "prefix"_a = usual.ofdm().prefix,
             "subcarriers"_a = usual.ofdm().subcarriers,
             "symbols"_a = usual.ofdm().symbols)
        .def_property_readonly("devices", &packet_format::devices)
        .def_property_readonly("payload_bytes", &packet_format::payload_bytes)
        .def_property_readonly("spreading", &packet_format::spreading)
        .def_property_readonly("sample_rate", &packet_format::sample_rate)
        .def_property_readonly(
            "burst_length", &packet_format::burst_length, "The samples of a burst.")
        .def_property_readonly("coded_bits",
                               &packet_format::coded_bits,
                               "The bits that a burst carries: payload and CRC, coded.")
        .def(
            "waveform",
            [](const packet_format& self, whole<int> device, const anything& payload) {
                return to_array(self.waveform(device, to_bytes(payload, "payload")));
            },
            "device"_a,
            "payload"_a,
            "One burst, of unit mean power. The payload may be shorter than payload_bytes.")
        .def(
            "modulate",
            [](const packet_format& self, whole<int> device, const array_like& bits) {
                return to_array(self.modulate(device, to_bytes(bits, "bits")));
            },
            "device"_a,
            "bits"_a,
            "The same for coded_bits bits of your own code.")
        .def("frame_format",
             released(&packet_format::frame_format),
             "beacon_length"_a = 256,
             "guard"_a = 16,
             "period"_a = 0,
             "start_time"_a = 0.0,
             "Frames whose slot is a burst.")
        .def("model",
             released(&packet_format::model),
             "antennas"_a,
             "propagation"_a = py::none(),
             R"(
The pilots' model, for the blocks that take one. Its powers are first guesses.

propagation: in seconds and Hz. With None, delays and paths share the prefix, and offsets
    reach 1/75 of the subcarrier spacing.)");
    add_grid_properties(type);
    set_arguments(
        type,
        "devices payload_bytes spreading sample_rate fft_size prefix subcarriers symbols");
}

py::tuple packet_fields(const packet_result& result)
{
    py::list payloads;
    for (const bytes& payload : result.payloads) {
        payloads.append(from_bytes(payload));
    }
    py::list channels;
    for (const rows& channel : result.channels) {
        channels.append(to_array(channel, number_field::complex));
    }
    py::dict soft_bits;
    for (const auto& [device, bits] : result.soft_bits) {
        soft_bits[py::int_(device)] = to_array(bits);
    }
    return py::make_tuple(to_array(result.devices),
                          payloads,
                          to_array(result.snr_db),
                          to_array(result.delays),
                          to_array(result.offsets),
                          to_array(result.undecoded),
                          soft_bits,
                          to_string(result.status),
                          result.out_of_range,
                          channels,
                          to_findings(result.findings),
                          result.advice);
}

void bind_packet_solver(py::module_& module)
{
    static constexpr char result_name[] = "packet_result";
    const record<result_name> result_type(
        module,
        "devices: NDArray; payloads: list[bytes]; snr_db delays offsets undecoded: "
        "NDArray; soft_bits: dict[int, NDArray]; status out_of_range: str; channels?: "
        "list[NDArray] | Any; findings?: list[timing_finding] | Any; advice?: str | Any",
        R"(What a slot held.

devices, payloads, snr_db, delays, offsets: an entry for each packet that passed its CRC.
undecoded: the devices that were heard, but whose CRC failed.
soft_bits: for both kinds of device, log(P(0) / P(1)) of each coded bit.
status: "converged"; "max_iterations" if the slot reached its bound on work; or
    "invalid_input" for NaN or Inf in the slot.
out_of_range: the setting of the propagation that devices lie beyond, or empty.
channels: for each packet, subcarriers x M, at the middle of the pilots.
findings: the faults that the slot shows.
advice: why the slot may hold more than these packets, and what mends that. Or empty.)");
    using solver = shared<packet_solver>;
    py::class_<solver>(module, "packet_solver", R"(
Finds the devices in a slot, and reads their packets. It is told no noise and no power.

propagation: as for packet_format.model.
method: "turbo", or a baseline: "lmmse_sic" cancels only packets that pass their CRC, and
    "lmmse" is one linear pass.
max_work: the bound on a slot's work, as a multiple of the usual one.)")
        .def(py::init([](const packet_format& link,
                         whole<int> antennas,
                         const std::optional<propagation>& air,
                         const std::string& method,
                         double max_work) {
                 return without_gil([&] {
                     return std::make_unique<solver>(
                         link, antennas, air, packet_options{ method, max_work });
                 });
             }),
             "link"_a,
             "antennas"_a,
             "propagation"_a = py::none(),
             "method"_a = "turbo",
             "max_work"_a = 1.0)
        .def_property_readonly(
            "model",
            &solver::model,
            "The pilots' model, with the noise and mean power of the last slot.")
        .def(
            "decode",
            [result_type](solver& self, const array_like& slot, double idle_power) {
                int antennas = 0;
                self.use([&](packet_solver& own) { antennas = own.antennas(); });
                const rows samples =
                    to_rows(slot, "slot", -1, antennas, number_field::complex);
                packet_result result;
                self.use(
                    [&](packet_solver& own) { result = own.decode(samples, idle_power); });
                return result_type(*packet_fields(result));
            },
            "slot"_a,
            "idle_power"_a = 0.0,
            R"(Reads rows of M samples from the start of an undelayed burst.

idle_power: of a sample near the slot while nobody sent, or 0 if it is not known. It serves
    only to tell power that no packet explains from noise.)");
}

void bind_packet_blocks(py::module_& module)
{
    py::class_<packet_source,
               gr::sync_block,
               gr::block,
               gr::basic_block,
               packet_source::sptr>(
        module, "packet_source", R"(Sends each PDU on the port `pdus` in the next free slot.

Zeros fill the time between packets. A PDU is refused, counted and logged if it holds neither
bytes nor text, is too long, or finds `queue` others waiting.

format: from link.frame_format(), with a period.
frames: how many to run for; 0 never stops.)")
        .def(py::init(released(&packet_source::make)),
             "link"_a,
             "format"_a,
             "device"_a,
             "amplitude"_a = 1.0,
             "frames"_a = 0,
             "queue"_a = 64)
        .def("sent", &packet_source::sent, "The PDUs that were sent.")
        .def("refused", &packet_source::refused, "The PDUs that were refused.")
        .def("waiting", &packet_source::waiting, "The PDUs that wait for a slot.");

    py::class_<packet_decoder, gr::block, gr::basic_block, packet_decoder::sptr>(
        module, "packet_decoder", R"(Reads the packets in each slot from frame_timing.

The port `pdus` has a PDU for each packet, with the keys device, frame, snr_db, delay, offset
and, if known, time. The port `report` has a dictionary for each slot.

propagation: as for packet_format.model.
soft_bits: also put a PDU of floats on the port `soft_bits` for each device heard.
method, max_work: as for packet_solver. The port `command` takes max_work.
threads: that read slots side by side, with the same results.
drop_late: drop and report the slots that find all threads behind.
channels: give each PDU the key channel: subcarriers x M, by rows.)")
        .def(py::init([](const packet_format& link,
                         whole<int> antennas,
                         const std::optional<propagation>& air,
                         const std::string& frame_tag,
                         bool soft_bits,
                         const std::string& method,
                         double max_work,
                         whole<int> threads,
                         bool drop_late,
                         bool channels) {
                 return without_gil([&] {
                     return packet_decoder::make(
                         link,
                         antennas,
                         air,
                         frame_tag,
                         soft_bits,
                         { { method, max_work }, threads, drop_late, channels });
                 });
             }),
             "link"_a,
             "antennas"_a,
             "propagation"_a = py::none(),
             "frame_tag"_a = "frame",
             "soft_bits"_a = false,
             "method"_a = "turbo",
             "max_work"_a = 1.0,
             "threads"_a = 1,
             "drop_late"_a = false,
             "channels"_a = false)
        .def("set_max_work",
             &packet_decoder::set_max_work,
             "max_work"_a,
             "Bounds the work for each slot that arrives from now on.")
        .def("findings", &findings_of<packet_decoder>, findings_doc)
        .def("frames", &packet_decoder::frames, "The slots that were read.")
        .def("dropped",
             &packet_decoder::dropped,
             "The slots that were cut short, or came too late.")
        .def("packets", &packet_decoder::packets, "The packets that were delivered.")
        .def("undecoded",
             &packet_decoder::undecoded,
             "The packets that were heard, but failed their CRC.");
}

const binder packets_binder(stage::blocks, [](py::module_& module) {
    bind_packet_format(module);
    bind_packet_solver(module);
    bind_packet_blocks(module);
});

} // namespace
} // namespace gr::jadce::python
