// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include <gnuradio/jadce/contributions.h>
#include <gnuradio/jadce/genie.h>

namespace gr::jadce::python {
namespace {

ndarray
run_genie(const system_model& model, const array_like& received, const array_like& active)
{
    const rows y =
        to_rows(received, "received", model.length(), model.antennas(), model.field());
    const mask chosen = to_real_list(active, "active").array() != 0;
    return to_array(without_gil([&] { return genie(model, y, chosen); }), model.field());
}

//! Who is active in a frame or a result, and with what delays and offsets if it says.
frame to_arrivals(py::handle given)
{
    frame known;
    known.active = to_real_list(given.attr("active"), "active").array() != 0;
    for (const auto& [name, values] :
         { std::pair("delays", &known.delays), std::pair("offsets", &known.offsets) }) {
        if (const py::object value = py::getattr(given, name, py::none());
            !value.is_none()) {
            *values = to_real_list(value, name);
        }
    }
    return known;
}

ndarray find_contributions(const system_model& model, const anything& result)
{
    if (!py::hasattr(result, "channels") || !py::hasattr(result, "active")) {
        throw py::value_error("result must come from estimate() or simulate()");
    }
    frame known = to_arrivals(result);
    known.channels = to_rows(result.attr("channels"),
                             "channels",
                             model.devices(),
                             model.antennas(),
                             model.field());
    if (const py::object paths = py::getattr(result, "paths", py::none());
        !paths.is_none()) {
        for (const auto each : paths) {
            known.paths.push_back(
                to_rows(each, "paths", -1, model.antennas(), model.field()));
        }
    }
    return to_stack(without_gil([&] { return contributions(model, known); }),
                    model.length(),
                    model.antennas(),
                    model.field());
}

//! A frame of any size, where a list is one column.
rows any_rows(py::handle value, const char* name)
{
    const bool is_list = py::len_hint(value) > 0 && py::len_hint(*value.begin()) == 0;
    return (is_list ? matrix(to_list(value, name)) : to_matrix(value, name))
        .cast<std::complex<float>>();
}

double score_estimate(const array_like& estimate, const array_like& truth)
{
    if (!is_stack(estimate) && !is_stack(truth)) {
        return nmse(any_rows(estimate, "estimate"), any_rows(truth, "truth"));
    }
    const py::object numpy = py::module_::import("numpy");
    const py::tuple shape = numpy.attr("shape")(estimate);
    if (!shape.equal(numpy.attr("shape")(truth))) {
        throw py::value_error(py::str("estimate has shape {}, but truth has {}")
                                  .format(shape, numpy.attr("shape")(truth))
                                  .cast<std::string>());
    }
    const auto joined = [&](const array_like& stack) -> array_like {
        return numpy.attr("reshape")(stack, py::make_tuple(-1, shape[2]));
    };
    return score_estimate(joined(estimate), joined(truth));
}

ndarray align_estimate(const array_like& estimate, const array_like& truth)
{
    const rows aligned =
        align_phase(any_rows(estimate, "estimate"), any_rows(truth, "truth"));
    const auto numpy = py::module_::import("numpy");
    const py::object is_complex = numpy.attr("iscomplexobj");
    const bool real = !is_complex(estimate).cast<bool>() && !is_complex(truth).cast<bool>();
    return to_array(aligned, real ? number_field::real : number_field::complex)
        .attr("reshape")(numpy.attr("shape")(estimate));
}

void bind_genie(py::module_& module)
{
    module.def(
        "genie",
        [](const system_model& model, const anything& frame) {
            if (!py::hasattr(frame, "received") || !py::hasattr(frame, "active")) {
                throw py::value_error("frame must come from simulate(); for your own data, "
                                      "call genie(model, received, active)");
            }
            jadce::frame known = to_arrivals(frame);
            known.received = to_rows(frame.attr("received"),
                                     "received",
                                     model.length(),
                                     model.antennas(),
                                     model.field());
            return to_array(without_gil([&] { return genie(model, known); }),
                            model.field());
        },
        py::arg("model"),
        py::arg("frame"),
        R"(Returns the linear MMSE estimate of X, N x M, given the frame's true active set,
delays and offsets.

With Gaussian channels and no quantizer, nothing beats it on average. A quantizer is taken
as a gain and added noise (Bussgang), which the solver can beat.)");
    module.def("genie",
               &run_genie,
               py::arg("model"),
               py::arg("received"),
               py::arg("active"),
               "The same for L x M samples and N booleans.");
    module.def("contributions",
               &find_contributions,
               py::arg("model"),
               py::arg("result"),
               "Each active device's part of the frame, in order: active x L x M. It takes "
               "a solver's result or a simulated frame.");
    module.def("nmse",
               &score_estimate,
               py::arg("estimate"),
               py::arg("truth"),
               "|estimate - truth|^2 / |truth|^2. For stacks of frames, both sums run over "
               "all frames.");
    module.def(
        "nmse_db",
        [](const array_like& estimate, const array_like& truth) {
            return 10 * std::log10(std::max(score_estimate(estimate, truth), 1e-30));
        },
        py::arg("estimate"),
        py::arg("truth"),
        "nmse() in dB, and no lower than -300.");
    module.def("align_phase",
               &align_estimate,
               py::arg("estimate"),
               py::arg("truth"),
               "Turns each column of `estimate` to fit `truth`, by the phase that "
               "magnitudes hide.");
}

const binder genie_binder(stage::algorithms, bind_genie);

} // namespace
} // namespace gr::jadce::python
