// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/system_model.h>
#include <pybind11/stl.h>

namespace gr::jadce::python {
namespace {

using model_class = py::class_<system_model>;

//! Throws if Python has changed the prior or receiver in a way that its copy would lose.
template <typename Part>
void check_unchanged(const Part& part)
{
    py::module_::import("gnuradio.jadce._subclasses")
        .attr("check")(py::cast(&part, py::return_value_policy::reference));
}

template <typename Part>
auto with_checked(system_model (system_model::*with)(const Part&) const)
{
    return [with](const system_model& self, const Part& part) {
        check_unchanged(part);
        return without_gil([&] { return (self.*with)(part); });
    };
}

system_model make_model(const array_like& pilots,
                        const prior& prior,
                        const receiver& receiver,
                        std::optional<whole<int>> antennas,
                        const std::string& field,
                        const std::optional<propagation>& air)
{
    check_unchanged(prior);
    check_unchanged(receiver);
    const model_options options{ antennas.value_or(whole<int>()),
                                 to_field(field),
                                 air.value_or(propagation()) };
    const matrix book = to_pilots(pilots);
    return without_gil([&] { return system_model(book, prior, receiver, options); });
}

py::str model_repr(py::handle self)
{
    const py::object air = self.attr("propagation");
    return py::str("system_model(length={0.length}, devices={0.devices}, "
                   "antennas={0.antennas}, field={0.field!r}, snr_db={0.snr_db:.1f}, "
                   "prior={0.prior!r}, receiver={0.receiver!r}{1})")
        .format(self,
                air.is_none() ? py::str() : py::str(", propagation={!r}").format(air));
}

void bind_model_properties(model_class& type)
{
    type.def_property_readonly(
            "length", &system_model::length, "L, the samples in a pilot.")
        .def_property_readonly("devices", &system_model::devices, "N.")
        .def_property_readonly("antennas", &system_model::antennas, "M.")
        .def_property_readonly(
            "field",
            [](const system_model& self) { return from_field(self.field()); },
            "'complex' or 'real'.")
        .def_property_readonly(
            "pilots",
            [](const system_model& self) {
                return hand_over(without_gil([&] { return self.pilots(); }), self.field());
            },
            "A copy of H, which is kept in single precision.")
        .def_property_readonly(
            "prior", &system_model::prior, "The prior, at the model's sizes.")
        .def_property_readonly(
            "receiver", &system_model::receiver, "The receiver, at the model's sizes.")
        .def_property_readonly(
            "propagation",
            [](const system_model& self) {
                return self.propagation() == propagation()
                           ? std::nullopt
                           : std::optional(self.propagation());
            },
            "The propagation, or None if every device is in step on a flat channel.")
        .def_property_readonly(
            "signal_covariance",
            [](const system_model& self) {
                return to_array(self.signal_covariance(), self.field());
            },
            "The covariance of a row of HX, averaged over the rows.")
        .def_property_readonly("snr_db", &system_model::snr_db, "E|HX|^2 / E|W|^2 in dB.");
}

void bind_model_variants(model_class& type)
{
    type.def("with_prior",
             with_checked(&system_model::with_prior),
             py::arg("prior"),
             "The same model with another prior.")
        .def("with_receiver",
             with_checked(&system_model::with_receiver),
             py::arg("receiver"),
             "The same model with another receiver.")
        .def(
            "with_propagation",
            [](const system_model& self, const std::optional<propagation>& air) {
                return without_gil(
                    [&] { return self.with_propagation(air.value_or(propagation())); });
            },
            py::arg("propagation"),
            "The same model with another propagation, or with None.")
        .def(
            "with_activity",
            [](const system_model& self, const array_like& activity) {
                const per_device value = to_per_device(activity, "activity");
                return without_gil([&] { return self.with_activity(value); });
            },
            py::arg("activity"),
            "The same model with another activity: one probability, or N.")
        .def(
            "with_noise",
            [](const system_model& self, const array_like& noise) {
                const covariance_arg value = to_covariance(noise, "noise");
                return without_gil([&] { return self.with_noise(value); });
            },
            py::arg("noise"),
            "The same model with another noise covariance.")
        .def("with_snr_db",
             released(&system_model::with_snr_db),
             py::arg("snr_db"),
             "The same model with its noise scaled to give this SNR.")
        .def(
            "with_bits",
            released(&system_model::with_bits),
            py::arg("bits"),
            "The same noise into a quantizer with the best step, or into none for 0 bits.");
}

void bind_system_model(py::module_& module)
{
    model_class type(module, "system_model", R"(
Y = Q(HX + W): the pilots, a prior on the rows of X and a receiver.

A model never changes; the with_... methods return new ones that share its pilots.

pilots: H, L x N, one column a device, at any scale.
antennas: M. It is needed only if both covariances are numbers.
field: 'complex', or 'real' for a model whose arrays are all real.
propagation: each device's delay, offset and paths. None for devices in step on flat channels.)");
    type.def(py::init(&make_model),
             py::arg("pilots"),
             py::arg("prior"),
             py::arg("receiver"),
             py::arg("antennas") = py::none(),
             py::arg("field") = "complex",
             py::arg("propagation") = py::none())
        .def_static("check_size",
                    released(&system_model::check_size),
                    py::arg("length"),
                    py::arg("devices"),
                    "Raises ValueError if pilots of this size are past the limits.");
    bind_model_properties(type);
    bind_model_variants(type);
    set_arguments(type, "pilots prior receiver antennas field propagation?");
    type.attr("__repr__") = py::cpp_function(&model_repr, py::is_method(type));

    module.def("instruction_set",
               &instruction_set,
               "The SIMD instruction set that the kernels run on, such as 'AVX2'.");
}

const binder system_model_binder(stage::model, bind_system_model);

} // namespace
} // namespace gr::jadce::python
