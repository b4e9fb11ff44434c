// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrivals.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/simulate.h>

namespace gr::jadce::python {
namespace {

void bind_simulate(py::module_& module)
{
    static constexpr char frame_name[] = "frame";
    const record<frame_name> frame_type(
        module,
        "channels active: NDArray; received delays? offsets? paths?: NDArray | Any",
        R"(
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
                          array_or_none(drawn.received, field),
                          to_array(drawn.delays),
                          to_array(drawn.offsets),
                          paths_or_none(model, drawn.paths));
    };

    module.def(
        "simulate",
        [=](const system_model& model, const seed_arg& seed, const seed_arg& number) {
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
            const seed_arg& seed,
            const seed_arg& number,
            const array_like_or_none& measured) {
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
           const array_like& channels,
           const seed_arg& seed,
           const seed_arg& number) {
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

const binder simulate_binder(stage::algorithms, bind_simulate);

} // namespace
} // namespace gr::jadce::python
