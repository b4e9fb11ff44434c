// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "callbacks.h"
#include "records.h"
#include <gnuradio/jadce/custom_prior.h>

namespace gr::jadce::python {
namespace {

py::object as_numpy(py::handle value)
{
    return py::module_::import("numpy").attr("asarray")(value);
}

//! What a denoiser returned. The covariances are flattened, one a row.
struct denoised {
    matrix mean;
    vector log_ratio;
    matrix covariances;
};

denoised read_denoised(py::object answer, int count, int size, number_field field)
{
    if (py::hasattr(answer, "log_ratio")) {
        answer = py::make_tuple(
            answer.attr("mean"), answer.attr("log_ratio"), answer.attr("covariance"));
    }
    const std::string rule = "posterior must return (means, log-ratios, covariance)";
    if (!(py::isinstance<py::tuple>(answer) || py::isinstance<py::list>(answer)) ||
        py::len(answer) != 3) {
        throw py::value_error(rule + ", but got " +
                              py::repr(answer).cast<std::string>().substr(0, 60));
    }
    const py::tuple parts(answer);
    matrix mean = to_matrix(parts[0], "the means from posterior", count, size, field);
    const py::object ratios = as_numpy(parts[1]);
    const py::object spread = as_numpy(parts[2]);
    const py::object shape = spread.attr("shape");
    const bool each = shape.equal(py::make_tuple(count, size, size));
    if (!py::make_tuple(count).equal(py::object(ratios.attr("shape"))) ||
        !(each || shape.equal(py::make_tuple(size, size)))) {
        throw py::value_error(
            py::str("{0}, with log-ratios of shape ({1},) and a covariance of shape ({2}, "
                    "{2}) or ({1}, {2}, {2}), but these have {3} and {4}")
                .format(rule, count, size, ratios.attr("shape"), shape));
    }
    // A quadratic form of complex vectors is real only up to rounding.
    const py::object real =
        py::module_::import("numpy").attr("real_if_close")(ratios, 1e-6);
    return { std::move(mean),
             to_matrix(real, "the log-ratios from posterior", count, 1, number_field::real)
                 .real(),
             to_matrix(spread.attr("reshape")(-1, size * size),
                       "the covariance from posterior",
                       each ? count : 1,
                       size * size,
                       field) };
}

struct python_posterior {
    shared_object function;

    active_posterior operator()(const matrix& r,
                                const matrix& noise,
                                const vector& gains,
                                number_field field) const
    {
        const auto size = static_cast<int>(r.cols());
        const auto found = std::make_shared<denoised>();
        call_python([=, own = function] {
            *found = read_denoised(py::handle(own.get())(to_array(r, field),
                                                         to_array(noise, field),
                                                         to_array(gains)),
                                   static_cast<int>(r.rows()),
                                   size,
                                   field);
        });
        const auto weighted = [found, size](const vector& weight) {
            const matrix& each = found->covariances;
            matrix sum = matrix::Zero(size, size);
            for (int entry = 0; entry < size * size; entry++) {
                for (Eigen::Index n = 0; n < each.rows(); n++) {
                    sum(entry / size, entry % size) +=
                        each(n, entry) * (each.rows() == 1 ? weight.sum() : weight(n));
                }
            }
            return sum;
        };
        return { std::move(found->mean), std::move(found->log_ratio), weighted };
    }
};

struct python_sample {
    shared_object function;

    matrix
    operator()(random_source& random, int count, int antennas, number_field field) const
    {
        // The generator follows from ours, so a frame still depends on its seed alone.
        const auto seed = static_cast<std::uint64_t>(random.uniform() * 0x1p53);
        const auto drawn = std::make_shared<matrix>();
        call_python([=, own = function] {
            const py::object generator =
                py::module_::import("numpy.random").attr("default_rng")(seed);
            *drawn = to_matrix(py::handle(own.get())(generator, count),
                               "the rows from sample",
                               count,
                               antennas,
                               field);
        });
        return std::move(*drawn);
    }
};

shared_object share_function(const anything& value, const std::string& name)
{
    if (PyCallable_Check(value.ptr()) == 0) {
        throw py::type_error(name + " must be a Python function, but got " +
                             py::repr(value).cast<std::string>().substr(0, 60));
    }
    return share(value);
}

template <typename Wrapper>
anything function_in(const Wrapper* wrapper)
{
    return py::reinterpret_borrow<py::object>(wrapper ? wrapper->function.get() : Py_None);
}

custom_prior make_custom_prior(const array_like& activity,
                               const array_like& covariance,
                               const anything& posterior,
                               const anything& sample,
                               const array_like_or_none& gains)
{
    custom_prior::sample_function sampler;
    if (!sample.is_none()) {
        sampler = python_sample{ share_function(sample, "sample") };
    }
    return { to_per_device(activity, "activity"),
             to_covariance(covariance, "covariance"),
             python_posterior{ share_function(posterior, "posterior") },
             sampler,
             to_gains(gains) };
}

void bind_custom_prior(py::module_& module)
{
    py::class_<custom_prior, prior> type(module, "custom_prior", R"(
A device is silent, or has a channel whose law your own functions give.

posterior(r, noise, gains): the denoiser. Row n of r, N x M, is sqrt(gains[n]) times an active
    row, plus Gaussian noise whose M x M covariance is `noise`. N and the gains vary from call
    to call. It returns three arrays: the posterior means of those scaled rows, N x M; the N
    values of log p(r | active) - log p(r | silent); and the posterior covariance, as M x M
    for all rows or as N x M x M.
sample(rng, count): count x M active rows at unit gain, drawn with that NumPy generator.
    Simulation, state evolution and false_alarm_rate need it.
activity, covariance, gains: as for bernoulli_gaussian.

Several threads may call them at once. What they raise reaches the caller. A block logs it and
drops the frame, and ends its stream after 32 such frames in a row.)");
    type.def(py::init(&make_custom_prior),
             py::arg("activity"),
             py::arg("covariance"),
             py::arg("posterior"),
             py::arg("sample") = py::none(),
             py::arg("gains") = py::none())
        .def_property_readonly(
            "posterior",
            [](const custom_prior& self) {
                return function_in(self.denoiser().target<python_posterior>());
            },
            "The denoiser.")
        .def_property_readonly(
            "sample",
            [](const custom_prior& self) {
                return function_in(self.sampler().target<python_sample>());
            },
            "The sampler, or None.");
    set_arguments(type, "activity covariance posterior sample gains");
}

const binder custom_prior_binder(stage::model, bind_custom_prior);

} // namespace
} // namespace gr::jadce::python
