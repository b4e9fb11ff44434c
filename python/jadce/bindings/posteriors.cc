// SPDX-License-Identifier: GPL-3.0-or-later
// The two row-wise steps of the solver on their own. They take a model, as only there do a
// prior and a receiver know their sizes.
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce::python {
namespace {

//! Checks a covariance as a model checks its noise, and expands a scalar one.
matrix definite_covariance(const system_model& model, py::handle value, const char* name)
{
    const covariance_arg covariance = to_covariance(value, name);
    try {
        return model.with_noise(covariance).receiver().noise();
    } catch (const std::invalid_argument& error) {
        throw py::value_error(std::string(name) +
                              " is held to the rules for noise: " + error.what());
    }
}

matrix finite_rows(const system_model& model, py::handle value, const char* name, int count)
{
    matrix values = to_matrix(value, name, count, model.antennas(), model.field());
    if (values.size() == 0 || !values.cast<std::complex<float>>().allFinite()) {
        throw py::value_error(
            std::string(name) +
            " must hold finite rows that fit single precision, and at least one");
    }
    return values;
}

void bind_prior_steps(py::module_& module)
{
    static constexpr char posterior_name[] = "active_posterior";
    const record<posterior_name> posterior_type(
        module, "mean covariance log_ratio: NDArray", R"(
What noisy rows r = x + n say about x, given that the device is active.

mean: E[x | r, active], one row each.
covariance: Cov[x | r, active], averaged over the rows.
log_ratio: log p(r | active) - log p(r | silent) of each row.)");
    module.def(
        "prior_posterior",
        [=](const system_model& model,
            const array_like& observed,
            const array_like& noise,
            const array_like& gains) {
            const matrix r = finite_rows(model, observed, "observed", -1);
            const matrix spread = definite_covariance(model, noise, "noise");
            vector factors = to_real_list(gains, "gains");
            if (factors.size() == 1) {
                factors.setConstant(r.rows(), double{ factors(0) });
            }
            if (factors.size() != r.rows() || !factors.allFinite() ||
                factors.minCoeff() < 0) {
                throw py::value_error(
                    "gains must be one power factor, or one for each row");
            }
            const active_posterior found =
                without_gil([&] { return model.prior().posterior(r, spread, factors); });
            const vector evenly =
                vector::Constant(r.rows(), 1 / static_cast<double>(r.rows()));
            return posterior_type(to_array(found.mean, model.field()),
                                  to_array(found.covariance(evenly), model.field()),
                                  to_array(found.log_ratio));
        },
        py::arg("model"),
        py::arg("observed"),
        py::arg("noise"),
        py::arg("gains") = 1.0,
        "The model's prior on the single-vector channel: an active_posterior of the rows.");

    static constexpr char average_name[] = "channel_average";
    const record<average_name> average_type(
        module, "error: NDArray; information: float", R"(
Averages over the single-vector channel r = x + n.

error: the MMSE matrix.
information: I(x; r) in nats.)");
    module.def(
        "prior_average",
        [=](const system_model& model, const array_like& noise) {
            const vector_channel channel{ definite_covariance(model, noise, "noise"),
                                          model.prior().activity().mean(),
                                          1 };
            if (channel.activity <= 0) {
                throw py::value_error("model must have an activity above 0");
            }
            const channel_average found =
                without_gil([&] { return model.prior().average(channel); });
            return average_type(to_array(found.error, model.field()), found.information);
        },
        py::arg("model"),
        py::arg("noise"),
        "The channel_average of the model's prior, at its mean activity and unit gain.");
}

void bind_receiver_steps(py::module_& module)
{
    static constexpr char posterior_name[] = "signal_posterior";
    const record<posterior_name> posterior_type(
        module, "score curvature log_partition: NDArray", R"(
What received rows say about Z = HX, given a Gaussian belief (p, Q) on each row.

score: s, one row each. The posterior mean is p + Q s.
curvature: Q^s, averaged over the rows. The posterior covariance is Q - Q Q^s Q.
log_partition: log p(y | p, Q) of each row.)");
    module.def(
        "receiver_posterior",
        [=](const system_model& model,
            const array_like& received,
            const array_like& mean,
            const array_like& covariance) {
            const matrix y = finite_rows(model, received, "received", -1);
            const matrix p = finite_rows(model, mean, "mean", static_cast<int>(y.rows()));
            const matrix spread = definite_covariance(model, covariance, "covariance");
            const receiver_posterior found =
                without_gil([&] { return model.receiver().posterior(y, p, spread); });
            return posterior_type(to_array(found.score, model.field()),
                                  to_array(found.curvature, model.field()),
                                  to_array(found.log_partition));
        },
        py::arg("model"),
        py::arg("received"),
        py::arg("mean"),
        py::arg("covariance"),
        "The signal_posterior of received rows under the model's receiver.");
}

const binder prior_steps_binder(stage::algorithms, bind_prior_steps);
const binder receiver_steps_binder(stage::algorithms, bind_receiver_steps);

} // namespace
} // namespace gr::jadce::python
