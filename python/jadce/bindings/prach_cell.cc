// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/prach_cell.h>
#include <pybind11/stl.h>

namespace gr::jadce::python {
namespace {

using namespace pybind11::literals;

std::string setting_text(const anything& value) { return py::str(py::handle(value)); }

//! A spacing in Hz, as a number or as RRC spells it, such as "kHz30". 0 for None.
double to_spacing(const anything& value, const char* name)
{
    if (value.is_none()) {
        return 0;
    }
    const py::object text = py::str(py::handle(value)).attr("lower")();
    const double unit = text.contains("khz") ? 1e3 : 1;
    try {
        return unit * py::float_(text.attr("replace")("khz", "")).cast<double>();
    } catch (const py::error_already_set&) {
        throw py::value_error(std::string(name) + " is \"" + setting_text(value) +
                              "\": it must be in Hz, or such as kHz30");
    }
}

//! msg1-FDM, as a number or as RRC spells it.
int to_frequency_occasions(const anything& value)
{
    const std::string text = py::str(py::str(py::handle(value)).attr("lower")());
    int count = 1;
    for (const char* word : { "one", "two", "four", "eight" }) {
        if (text == word || text == std::to_string(count) ||
            text == std::to_string(count) + ".0") {
            return count;
        }
        count *= 2;
    }
    throw py::value_error("frequency_occasions is " + setting_text(value) +
                          ": it must be 1, 2, 4 or 8");
}

void bind_prach_config(py::module_& module)
{
    py::class_<prach_config> type(
        module, "prach_config", R"(The 64 random-access preambles of an LTE or 5G NR cell.

format: NR's "0" to "3", "A1" to "A3", "B1" to "B4", "C0", "C2" or "A1/B1" to "A3/B3",
    or "LTE0" to "LTE3".
root_index: the first logical root, prach-RootSequenceIndex.
zone: zeroCorrelationZoneConfig, from 0 to 15.
spacing: of the subcarriers in Hz. None takes a long format's own, or else 15 kHz.
restricted_set: restrictedSetConfig, "unrestricted", "A" or "B".
carrier_spacing: of the uplink in Hz, which sets the step of the timing advance. None takes
    15 kHz for a long format, and `spacing` for a short one.
symbol: at which a short format starts, counted in its subframe. That may lengthen the
    prefix, and picks the A or the B of a mixed format.)");
    type.def(py::init([](const anything& format,
                         whole<int> root_index,
                         whole<int> zone,
                         const anything& spacing,
                         const anything& restricted_set,
                         const anything& carrier_spacing,
                         std::optional<whole<int>> symbol) {
                 return prach_config(setting_text(format),
                                     root_index,
                                     zone,
                                     to_spacing(spacing, "spacing"),
                                     setting_text(restricted_set),
                                     to_spacing(carrier_spacing, "carrier_spacing"),
                                     symbol ? std::optional<int>(*symbol) : std::nullopt);
             }),
             "format"_a = "0",
             "root_index"_a = 0,
             "zone"_a = 0,
             "spacing"_a = py::none(),
             "restricted_set"_a = "unrestricted",
             "carrier_spacing"_a = py::none(),
             "symbol"_a = py::none())
        .def_property_readonly("format", &prach_config::format)
        .def_property_readonly("root_index", &prach_config::root_index)
        .def_property_readonly("zone", &prach_config::zone)
        .def_property_readonly("spacing", &prach_config::spacing)
        .def_property_readonly("restricted_set", &prach_config::restricted_set)
        .def_property_readonly("carrier_spacing", &prach_config::carrier_spacing)
        .def_property_readonly("symbol", &prach_config::symbol)
        .def_property_readonly(
            "roots",
            [](const prach_config& self) { return to_array(self.roots()); },
            "u of each preamble's Zadoff-Chu root.")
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
    set_arguments(type,
                  "format root_index zone spacing restricted_set carrier_spacing symbol?");
}

void bind_prach_occasion(py::module_& module)
{
    py::class_<prach_occasion> type(
        module, "prach_occasion", R"(One PRACH occasion of a cell.

frame: the system frame number, from 0 to 1023.
subframe, slot: in that frame. Slots count at a short format's spacing, or else at 15 kHz.
symbol: the first, in that slot.
ra_rnti: to which the random-access response is addressed.
start: in seconds from the start of frame 0.
center: of the middle subcarrier, in Hz from the middle of the carrier.
config: the preambles, with this occasion's own prefix.)");
    type.def(py::init<int, int, int, int, int, int, double, double, prach_config>(),
             "frame"_a,
             "subframe"_a,
             "slot"_a,
             "symbol"_a,
             "frequency_index"_a,
             "ra_rnti"_a,
             "start"_a,
             "center"_a,
             "config"_a)
        .def_readonly("frame", &prach_occasion::frame)
        .def_readonly("subframe", &prach_occasion::subframe)
        .def_readonly("slot", &prach_occasion::slot)
        .def_readonly("symbol", &prach_occasion::symbol)
        .def_readonly("frequency_index", &prach_occasion::frequency_index)
        .def_readonly("ra_rnti", &prach_occasion::ra_rnti)
        .def_readonly("start", &prach_occasion::start)
        .def_readonly("center", &prach_occasion::center)
        .def_readonly("config", &prach_occasion::config);
    set_arguments(type,
                  "frame subframe slot symbol frequency_index ra_rnti start center config");
}

void bind_prach_cell(py::module_& module)
{
    py::class_<prach_cell> type(
        module,
        "prach_cell",
        R"(A cell's PRACH occasions, from the numbers that it broadcasts.

It covers NR in FR1, and LTE with FDD.

configuration_index: prach-ConfigurationIndex, or LTE's prach-ConfigIndex.
resource_blocks: of the uplink carrier.
frequency_start: the first occasion's lowest resource block, counted from the carrier's:
    msg1-FrequencyStart, or LTE's prach-FreqOffset.
frequency_occasions: msg1-FDM: 1, 2, 4 or 8.
duplex: "fdd" or "tdd".
carrier_spacing: of the uplink in Hz. None takes a short format's spacing, or else 15 kHz.
spacing: msg1-SubcarrierSpacing. None takes a long format's own, or else the carrier's.
standard: "nr" or "lte".
The rest is as for prach_config.)");
    type.def(py::init([](whole<int> configuration_index,
                         whole<int> root_index,
                         whole<int> zone,
                         whole<int> resource_blocks,
                         whole<int> frequency_start,
                         const anything& frequency_occasions,
                         const std::string& duplex,
                         const anything& carrier_spacing,
                         const anything& spacing,
                         const anything& restricted_set,
                         const std::string& standard) {
                 return prach_cell(configuration_index,
                                   root_index,
                                   zone,
                                   resource_blocks,
                                   frequency_start,
                                   to_frequency_occasions(frequency_occasions),
                                   duplex,
                                   to_spacing(carrier_spacing, "carrier_spacing"),
                                   to_spacing(spacing, "spacing"),
                                   setting_text(restricted_set),
                                   standard);
             }),
             "configuration_index"_a,
             "root_index"_a,
             "zone"_a,
             "resource_blocks"_a,
             "frequency_start"_a = 0,
             "frequency_occasions"_a = 1,
             "duplex"_a = "fdd",
             "carrier_spacing"_a = py::none(),
             "spacing"_a = py::none(),
             "restricted_set"_a = "unrestricted",
             "standard"_a = "nr")
        .def_property_readonly("configuration_index", &prach_cell::configuration_index)
        .def_property_readonly(
            "root_index", [](const prach_cell& self) { return self.config().root_index(); })
        .def_property_readonly("zone",
                               [](const prach_cell& self) { return self.config().zone(); })
        .def_property_readonly("resource_blocks", &prach_cell::resource_blocks)
        .def_property_readonly("frequency_start", &prach_cell::frequency_start)
        .def_property_readonly("frequency_occasions", &prach_cell::frequency_occasions)
        .def_property_readonly("duplex", &prach_cell::duplex)
        .def_property_readonly(
            "carrier_spacing",
            [](const prach_cell& self) { return self.config().carrier_spacing(); })
        .def_property_readonly(
            "spacing", [](const prach_cell& self) { return self.config().spacing(); })
        .def_property_readonly(
            "restricted_set",
            [](const prach_cell& self) { return self.config().restricted_set(); })
        .def_property_readonly("standard", &prach_cell::standard)
        .def_property_readonly(
            "config", &prach_cell::config, "The preambles, with no starting symbol.")
        .def_property_readonly(
            "period", &prach_cell::period, "The seconds after which the occasions repeat.")
        .def_property_readonly(
            "occasions", &prach_cell::occasions, "How many lie within a period.")
        .def(
            "occasion",
            [](const prach_cell& self, whole<std::int64_t> number) {
                return self.occasion(number);
            },
            "number"_a,
            "They count from frame 0, by time and then by frequency.");
    set_arguments(
        type,
        "configuration_index root_index zone resource_blocks frequency_start "
        "frequency_occasions duplex carrier_spacing spacing restricted_set standard");
}

const binder prach_cell_binder(stage::model, [](py::module_& module) {
    bind_prach_config(module);
    bind_prach_occasion(module);
    bind_prach_cell(module);
});

} // namespace
} // namespace gr::jadce::python
