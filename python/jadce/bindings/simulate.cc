// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrivals.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/contributions.h>
#include <gnuradio/jadce/genie.h>
#include <gnuradio/jadce/simulate.h>

namespace gr::jadce::python {
namespace {

void bind_simulate(py::module_& module)
{
    const py::handle frame_type =
        add_record(module, "frame", "channels active received delays? offsets? paths?", R"(
One simulated frame.

channels: X, N x M, with zero rows for the silent devices.
active: N booleans.
received: Y, L x M. It is None after draw_devices().
delays, offsets: N of each, in the units of the model's propagation; 0 for a silent device.
paths: with propagation, each active device's row on each of its P paths (active x P x M).)");
    const auto from_frame = [=](const frame& drawn, const system_model& model) {
        const number_field field = model.field();
        return frame_type(to_array(drawn.channels, field),
                          to_array(drawn.active),
                          drawn.received.size() == 0 ? py::none()
                                                     : to_array(drawn.received, field),
                          to_array(drawn.delays),
                          to_array(drawn.offsets),
                          paths_or_none(model, drawn.paths));
    };

    module.def(
        "simulate",
        [=](const system_model& model, py::handle seed, py::handle number) {
            const auto sequence = to_seed(seed);
            const auto index = to_seed(number, "number");
            return from_frame(without_gil([&] { return simulate(model, sequence, index); }),
                              model);
        },
        py::arg("model"),
        py::arg("seed") = 0,
        py::arg("number") = 0,
        "Draws frame `number` of the sequence that `seed` names.");

    module.def(
        "draw_devices",
        [=](const system_model& model,
            py::handle seed,
            py::handle number,
            py::handle measured) {
            const auto sequence = to_seed(seed);
            const auto index = to_seed(number, "number");
            matrix pool;
            if (!measured.is_none()) {
                pool = to_matrix(measured, "measured", -1, model.antennas(), model.field());
                if (pool.size() == 0) {
                    throw py::value_error("measured must have at least one row");
                }
            }
            return from_frame(
                without_gil([&] { return draw_devices(model, sequence, index, pool); }),
                model);
        },
        py::arg("model"),
        py::arg("seed") = 0,
        py::arg("number") = 0,
        py::arg("measured") = py::none(),
        R"(The first half of simulate(): who is active, and over what channel.

measured: rows of M columns. An active device gets one of them, with a random phase and its
    own gain, in place of a draw from the prior.)");

    module.def(
        "transmit",
        [](const system_model& model,
           py::handle channels,
           py::handle seed,
           py::handle number) {
            const auto sequence = to_seed(seed);
            const auto index = to_seed(number, "number");
            const rows x = to_rows(
                channels, "channels", model.devices(), model.antennas(), model.field());
            return to_array(
                without_gil([&] { return transmit(model, x, sequence, index); }),
                model.field());
        },
        py::arg("model"),
        py::arg("channels"),
        py::arg("seed") = 0,
        py::arg("number") = 0,
        "The second half of simulate(): returns Q(HX + W), L x M.");
}

py::object run_genie(const system_model& model, py::handle received, py::handle active)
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

py::object find_contributions(const system_model& model, py::handle result)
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

double score_estimate(py::handle estimate, py::handle truth)
{
    return nmse(any_rows(estimate, "estimate"), any_rows(truth, "truth"));
}

py::object align_estimate(py::handle estimate, py::handle truth)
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
        [](const system_model& model, py::handle frame) {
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
               "|estimate - truth|^2 / |truth|^2.");
    module.def(
        "nmse_db",
        [](py::handle estimate, py::handle truth) {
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

const binder simulate_binder(stage::algorithms, bind_simulate);
const binder genie_binder(stage::algorithms, bind_genie);

} // namespace
} // namespace gr::jadce::python
