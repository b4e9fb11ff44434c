// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/gaussian_receiver.h>
#include <gnuradio/jadce/magnitude_receiver.h>
#include <gnuradio/jadce/quantized_receiver.h>
#include <pybind11/stl.h>

namespace gr::jadce::python {
namespace {

void bind_receiver(py::module_& module)
{
    py::class_<receiver>(module,
                         "receiver",
                         "The way from HX to Y: Gaussian noise, then a map of each sample.")
        .def_property_readonly(
            "noise",
            [](const receiver& self) {
                return from_covariance(self.noise(), self.antennas() == 0, self.field());
            },
            "E[w w^H] of a row of noise; always M x M in a model.")
        .def_property_readonly(
            "antennas", &receiver::antennas, "M, or 0 if the receiver suits any number.")
        .def_property_readonly("hides_phase",
                               &receiver::hides_phase,
                               "True if Y says nothing of the phase of HX.");
}

void bind_gaussian_receiver(py::module_& module)
{
    py::class_<gaussian_receiver, receiver> type(module, "gaussian_receiver", R"(
An ideal ADC: Y = HX + W.

noise: the covariance of a row of W, or a number for that power at each antenna.
spectrum: L relative noise powers, which are scaled to a mean of 1: by bin of fftfreq(L) for
    time samples, and by row for OFDM. None for white noise.)");
    type.def(py::init([](const array_like& noise, const array_like_or_none& spectrum) {
                 return gaussian_receiver(
                     to_covariance(noise, "noise"),
                     spectrum.is_none() ? vector() : to_real_list(spectrum, "spectrum"));
             }),
             py::arg("noise"),
             py::arg("spectrum") = py::none())
        .def_property_readonly(
            "spectrum",
            [](const gaussian_receiver& self) { return array_or_none(self.spectrum()); },
            "The noise's L relative powers, or None if it is white.");
    set_arguments(type, "noise spectrum?");
}

void bind_receivers(py::module_& module)
{
    bind_gaussian_receiver(module);

    py::class_<magnitude_receiver, receiver> magnitudes(module, "magnitude_receiver", R"(
Phase retrieval: Y = |HX + W|, entry by entry. See align_phase() for scoring an estimate.

noise: the covariance of a row of W, or a number for white noise of that power.)");

    magnitudes.def(py::init([](const array_like& noise) {
                       return magnitude_receiver(to_covariance(noise, "noise"));
                   }),
                   py::arg("noise"));
    set_arguments(magnitudes, "noise");

    py::class_<quantized_receiver, receiver> type(module, "quantized_receiver", R"(
A mid-rise converter on I and on Q: levels (k + 1/2) step, with unbounded outer cells.

An input value stands for the cell that holds it, so hardware codes work.

noise: the covariance of a row of W, or a number for white noise of that power.
bits: 1 to 16.
step: by default, the best one for the mean input power of the model.)");
    type.def(py::init(
                 [](const array_like& noise, whole<int> bits, std::optional<double> step) {
                     return quantized_receiver(to_covariance(noise, "noise"), bits, step);
                 }),
             py::arg("noise"),
             py::arg("bits"),
             py::arg("step") = py::none())
        .def_property_readonly("bits", &quantized_receiver::bits, "Bits on I, and on Q.")
        .def_property_readonly("step",
                               &quantized_receiver::step,
                               "The step in use; 0 until a model has chosen it.")
        .def_property_readonly(
            "has_step", &quantized_receiver::has_step, "Whether the step was given.");
    set_arguments(type, "noise bits step");

    module.def(
        "best_step",
        released(&best_step),
        py::arg("bits"),
        "The step with the least squared error for a real Gaussian of unit variance.");
}

const binder receiver_binder(stage::bases, bind_receiver);
const binder receivers_binder(stage::model, bind_receivers);

} // namespace
} // namespace gr::jadce::python
