// SPDX-License-Identifier: GPL-3.0-or-later
#include "binder.h"
#include "findings.h"
#include "records.h"
#include "shared_solver.h"
#include <gnuradio/jadce/aloha_decoder.h>
#include <gnuradio/jadce/aloha_source.h>

namespace gr::jadce::python {
namespace {

using namespace pybind11::literals;

void bind_aloha_format(py::module_& module)
{
    const aloha_format usual;
    py::class_<aloha_format> type(module, "aloha_format", R"(
A burst that a device may send at any time, with no beacon and no register.

payload_bytes: the longest payload, up to 255.
spreading: the resource elements that carry each QPSK symbol.
pilots: the size of the pool from which each burst takes one.)");
    type.def(py::init<whole<int>, whole<int>, whole<int>, double>(),
             "payload_bytes"_a = usual.payload_bytes(),
             "spreading"_a = usual.spreading(),
             "pilots"_a = usual.pilots(),
             "sample_rate"_a = usual.sample_rate())
        .def_property_readonly("payload_bytes", &aloha_format::payload_bytes)
        .def_property_readonly("spreading", &aloha_format::spreading)
        .def_property_readonly("pilots", &aloha_format::pilots)
        .def_property_readonly("sample_rate", &aloha_format::sample_rate)
        .def_property_readonly(
            "burst_length", &aloha_format::burst_length, "The samples of a burst.")
        .def(
            "waveform",
            [](const aloha_format& self,
               whole<int> device,
               const anything& payload,
               whole<int> counter,
               double radio_rate) {
                return to_array(self.waveform(
                    device, to_bytes(payload, "payload"), counter, radio_rate));
            },
            "device"_a,
            "payload"_a,
            "counter"_a = 0,
            "radio_rate"_a = 0.0,
            R"(
One burst, of unit mean power. The payload may be shorter than payload_bytes.

device, counter: each from 0 to 65,535.
radio_rate: if not 0, the burst is resampled to this, and has a few samples more at each end.)");
    set_arguments(type, "payload_bytes spreading pilots sample_rate");
}

//! One member of each item.
template <typename Item, typename Owner, typename Value>
ndarray column_of(const std::vector<Item>& all, Value Owner::*member)
{
    std::vector<Value> values(all.size());
    std::transform(all.begin(), all.end(), values.begin(), std::mem_fn(member));
    return to_array(values);
}

py::tuple aloha_fields(const aloha_result& result)
{
    py::list payloads;
    for (const aloha_packet& packet : result.packets) {
        payloads.append(from_bytes(packet.payload));
    }
    return py::make_tuple(column_of(result.packets, &aloha_packet::device),
                          column_of(result.packets, &aloha_packet::counter),
                          payloads,
                          column_of(result.packets, &aloha_burst::start),
                          column_of(result.packets, &aloha_burst::offset),
                          column_of(result.packets, &aloha_burst::snr_db),
                          column_of(result.undecoded, &aloha_burst::start),
                          column_of(result.undecoded, &aloha_burst::offset),
                          column_of(result.undecoded, &aloha_burst::snr_db),
                          result.invalid,
                          to_findings(result.findings));
}

//! An array may be larger than memory, so it is converted in pieces. The GIL is not held.
aloha_result decode_pieces(aloha_solver& solver, py::handle samples, bool more)
{
    constexpr py::ssize_t piece_rows = 1 << 18;
    aloha_result all;
    for (py::ssize_t first = 0;; first += piece_rows) {
        rows piece;
        bool is_last = true;
        try {
            const py::gil_scoped_acquire acquired;
            auto part = py::reinterpret_borrow<py::object>(samples);
            if (py::isinstance<py::array>(samples) && py::len(samples.attr("shape")) > 0) {
                is_last = first + piece_rows >= static_cast<py::ssize_t>(py::len(samples));
                part = samples[py::slice(first, first + piece_rows, 1)];
            }
            piece = to_rows(part, "samples", -1, solver.antennas(), number_field::complex);
        } catch (...) {
            if (first > 0) {
                solver.decode(rows()); // Ctrl-C abandons the stream here too.
            }
            throw;
        }
        const aloha_result found = solver.decode(piece, more || !is_last);
        all.packets.insert(all.packets.end(), found.packets.begin(), found.packets.end());
        all.undecoded.insert(
            all.undecoded.end(), found.undecoded.begin(), found.undecoded.end());
        all.invalid += found.invalid;
        for (const timing_finding& each : found.findings) {
            const auto known =
                std::find_if(all.findings.begin(),
                             all.findings.end(),
                             [&](const auto& other) { return other.cause == each.cause; });
            if (known == all.findings.end()) {
                all.findings.push_back(each);
            } else {
                *known = {
                    each.cause, each.text, each.corrected, known->count + each.count
                };
            }
        }
        if (is_last) {
            return all;
        }
    }
}

void bind_aloha_solver(py::module_& module)
{
    static constexpr char result_name[] = "aloha_result";
    const record<result_name> result_type(
        module,
        "devices counters: NDArray; payloads: list[bytes]; starts offsets snr_db undecoded "
        "undecoded_offsets undecoded_snr_db: NDArray; invalid: int; findings?: "
        "list[timing_finding] | Any",
        R"(The bursts of a stream, in order of time.

devices, counters, payloads: an entry for each packet that passed its CRC.
starts: of each, in samples from the stream's first.
offsets, snr_db: its CFO in Hz, and the SNR of one resource element at one antenna.
undecoded: the start of each burst that was heard, but whose CRC failed.
invalid: the samples that were NaN or infinite, and were read as 0.
findings: the faults seen, one for each cause. Power that no packet explains is one of them.)");
    using solver = shared<aloha_solver>;
    py::class_<solver>(module, "aloha_solver", R"(
Finds bursts at any time and CFO, and reads their packets. It is told no noise, power or delay.

max_offset: the largest CFO to search for, in Hz.
radio_rate: the rate of the samples, if it is not the link's.
method: "turbo", or a baseline: "sic" cancels only packets that pass their CRC, and
    "single_user" cancels nothing.)")
        .def(py::init([](const aloha_format& link,
                         whole<int> antennas,
                         double max_offset,
                         double radio_rate,
                         const std::string& method) {
                 return without_gil([&] {
                     return std::make_unique<solver>(
                         link, antennas, aloha_options{ max_offset, radio_rate, method });
                 });
             }),
             "link"_a,
             "antennas"_a = 1,
             "max_offset"_a = aloha_options().max_offset,
             "radio_rate"_a = 0.0,
             "method"_a = "turbo")
        .def_property_readonly(
            "latency",
            [](solver& self) {
                std::int64_t samples = 0;
                self.use([&](aloha_solver& own) { samples = own.latency(); });
                return samples;
            },
            "A burst has come out once the stream has gone on so many samples past its "
            "end.")
        .def(
            "decode",
            [result_type](solver& self, const array_like& samples, bool more) {
                aloha_result result;
                self.use(
                    [&](aloha_solver& own) { result = decode_pieces(own, samples, more); });
                return result_type(*aloha_fields(result));
            },
            "samples"_a,
            "more"_a = false,
            R"(
Reads any number of sample vectors, at any scale.

more: the stream goes on in the next call, which then gives the bursts that are not settled
    yet. The results do not depend on how a stream is cut into calls.)");
}

void bind_aloha_blocks(py::module_& module)
{
    py::class_<aloha_source,
               gr::sync_block,
               gr::block,
               gr::basic_block,
               aloha_source::sptr>(
        module, "aloha_source", R"(Sends each PDU on the port `pdus` as a burst, at once.

A PDU is refused, counted and logged if it holds neither bytes nor text, is too long, or finds
`queue` others waiting.

amplitude: the RMS of a burst.
continuous: send zeros between bursts, so that a radio or a Throttle must set the pace.
    Otherwise each burst is tagged tx_sob, tx_eob and packet_len.
radio_rate: the rate of the output, if it is not the link's.
counter: of the first packet.)")
        .def(py::init(released(&aloha_source::make)),
             "link"_a,
             "device"_a = 0,
             "amplitude"_a = 1.0,
             "continuous"_a = true,
             "radio_rate"_a = 0.0,
             "counter"_a = 0,
             "queue"_a = 1024)
        .def("sent", &aloha_source::sent, "The PDUs that were sent.")
        .def("refused", &aloha_source::refused, "The PDUs that were refused.")
        .def("waiting", &aloha_source::waiting, "The PDUs that wait to be sent.");

    py::class_<aloha_decoder, gr::block, gr::basic_block, aloha_decoder::sptr>(
        module,
        "aloha_decoder",
        R"(Turns a radio's streams, one for each antenna, into packets.

The port `pdus` has a PDU for each packet, with the keys device, counter, time, start, offset
and snr_db. The port `report` has the events undecoded, overflow, finding and status.

max_offset, radio_rate, method: as for aloha_solver.
vectors: one input of sample vectors, in place of an input for each antenna.)")
        .def(py::init([](const aloha_format& link,
                         whole<int> antennas,
                         double max_offset,
                         double radio_rate,
                         const std::string& method,
                         bool vectors) {
                 return without_gil([&] {
                     return aloha_decoder::make(
                         link, antennas, { max_offset, radio_rate, method }, vectors);
                 });
             }),
             "link"_a,
             "antennas"_a = 1,
             "max_offset"_a = aloha_options().max_offset,
             "radio_rate"_a = 0.0,
             "method"_a = "turbo",
             "vectors"_a = false)
        .def("findings", &findings_of<aloha_decoder>, findings_doc)
        .def("packets", &aloha_decoder::packets, "The packets that were delivered.")
        .def("undecoded",
             &aloha_decoder::undecoded,
             "The bursts that were heard, but failed their CRC.")
        .def("overflows", &aloha_decoder::overflows, "The breaks in the stream.");
}

const binder aloha_binder(stage::blocks, [](py::module_& module) {
    bind_aloha_format(module);
    bind_aloha_solver(module);
    bind_aloha_blocks(module);
});

} // namespace
} // namespace gr::jadce::python
