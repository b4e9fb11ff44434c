// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/constellation_prior.h>
#include <gnuradio/jadce/directional_prior.h>
#include <gnuradio/jadce/gaussian_mixture.h>

namespace gr::jadce::python {
namespace {

void bind_prior(py::module_& module)
{
    py::class_<prior>(module, "prior", "The law of one row of X: one device's channel.")
        .def_property_readonly(
            "activity",
            [](const prior& self) { return to_array(self.activity()); },
            "The chance that a device is active: one value or N, and always N in a model.")
        .def_property_readonly(
            "gains",
            [](const prior& self) { return to_array(self.gains()); },
            "Power factors on the covariance: one value or N, and always N in a model.")
        .def_property_readonly("spread_db",
                               &prior::spread_db,
                               "The width of the range of an active device's power.")
        .def_property_readonly(
            "has_spread_db",
            [](const prior& self) { return self.spread_db() > 0; },
            "Whether that power varies.")
        .def_property_readonly("has_gains", &prior::has_gains, "Whether gains were given.")
        .def_property_readonly(
            "covariance",
            [](const prior& self) {
                return from_covariance(
                    self.covariance(), self.antennas() == 0, self.field());
            },
            "E[x x^H] of an active row at unit gain; always M x M in a model.")
        .def_property_readonly(
            "antennas", &prior::antennas, "M, or 0 if the prior suits any number.");
}

void bind_bernoulli_gaussian(py::module_& module)
{
    py::class_<bernoulli_gaussian, prior> type(module, "bernoulli_gaussian", R"(
A device is silent, or has a Gaussian channel.

activity: one probability, or N of them.
covariance: E[x x^H] of an active row read as a column. It may be singular. A number
    stands for a scaled identity.
gains: N power factors on the covariance.
spread_db: in each frame an active device's power is uniform in dB over a range this wide,
    with its mean unchanged.)");
    type.def(py::init([](const array_like& activity,
                         const array_like& covariance,
                         const array_like_or_none& gains,
                         double spread_db) {
                 return bernoulli_gaussian(to_per_device(activity, "activity"),
                                           to_covariance(covariance, "covariance"),
                                           to_gains(gains),
                                           spread_db);
             }),
             py::arg("activity"),
             py::arg("covariance") = 1.0,
             py::arg("gains") = py::none(),
             py::arg("spread_db") = 0.0);
    set_arguments(type, "activity covariance gains spread_db?");
}

gaussian_mixture make_mixture(const array_like& activity,
                              const array_like& weights,
                              const array_like& covariances,
                              const array_like_or_none& means,
                              const array_like_or_none& gains)
{
    const vector shares = to_real_list(weights, "weights");
    // The prior would refuse too, but only after every covariance had been copied.
    constexpr Eigen::Index most_weights = 256;
    if (shares.size() > most_weights) {
        throw py::value_error("the number of weights is " + std::to_string(shares.size()) +
                              ": it must be from 1 to " + std::to_string(most_weights));
    }
    if (py::len_hint(covariances) != static_cast<std::size_t>(shares.size())) {
        throw py::value_error(
            "covariances must be a list with one number or matrix for each of the " +
            std::to_string(shares.size()) + " weights");
    }
    std::vector<covariance_arg> spreads;
    for (const auto covariance : covariances) {
        spreads.push_back(to_covariance(covariance, "covariances"));
    }
    matrix centres;
    if (py::len_hint(means) > 0 && py::len_hint(*means.begin()) > 0) {
        centres = to_matrix(means, "means");
    } else if (!means.is_none()) {
        centres = to_list(means, "means");
    }
    return { to_per_device(activity, "activity"),
             { shares.begin(), shares.end() },
             spreads,
             centres,
             to_gains(gains) };
}

void bind_gaussian_mixture(py::module_& module)
{
    py::class_<gaussian_mixture, prior> type(module, "gaussian_mixture", R"(
A device is silent, or draws its whole row from one of K Gaussians.

weights: K shares, which are scaled to sum to 1.
covariances: K numbers or M x M matrices, each about its component's mean.
means: K x M, or K numbers that hold for every antenna. They are zero by default.
activity, gains: as for bernoulli_gaussian.)");
    type.def(py::init(&make_mixture),
             py::arg("activity"),
             py::arg("weights"),
             py::arg("covariances"),
             py::arg("means") = py::none(),
             py::arg("gains") = py::none())
        .def_property_readonly(
            "weights",
            [](const gaussian_mixture& self) {
                const auto count = static_cast<Eigen::Index>(self.weights().size());
                return to_array(vector(vector::Map(self.weights().data(), count)));
            },
            "The share of each component.")
        .def_property_readonly(
            "covariances",
            [](const gaussian_mixture& self) {
                py::list all;
                for (const auto& one : self.covariances()) {
                    all.append(from_covariance(one.value, one.is_scalar, self.field()));
                }
                return all;
            },
            "The covariance of each component, about its mean.")
        .def_property_readonly(
            "means",
            [](const gaussian_mixture& self) {
                return to_array(self.means(), self.field());
            },
            "One row a component.");
    set_arguments(type, "activity weights covariances means gains");
}

directional_prior make_directional(const array_like& activity,
                                   whole<int> antennas,
                                   double spread_deg,
                                   const array_like& sector_deg,
                                   const array_like_or_none& gains,
                                   double spread_db,
                                   double spacing)
{
    const vector sector = to_real_list(sector_deg, "sector_deg");
    if (sector.size() != 2) {
        throw py::value_error("sector_deg must be two angles, its start and its end");
    }
    const per_device chances = to_per_device(activity, "activity");
    const std::optional<per_device> powers = to_gains(gains);
    return without_gil([&] {
        return directional_prior(chances,
                                 antennas,
                                 spread_deg,
                                 { sector(0), sector(1) },
                                 powers,
                                 spread_db,
                                 spacing);
    });
}

void bind_directional_prior(py::module_& module)
{
    py::class_<directional_prior, prior> type(module, "directional_prior", R"(
A device is silent, or reaches a uniform linear array from a direction of its own.

In each frame that direction is uniform over sector_deg, and about it the row has the
covariance of ula_covariance. Angles are in degrees from broadside.

spread_deg: the standard deviation of a device's angles about its direction.
spacing: between antennas, in wavelengths.
activity, gains, spread_db: as for bernoulli_gaussian.)");
    type.def(py::init(&make_directional),
             py::arg("activity"),
             py::arg("antennas") = 64,
             py::arg("spread_deg") = 3.0,
             py::arg("sector_deg") = py::make_tuple(-60, 60),
             py::arg("gains") = py::none(),
             py::arg("spread_db") = 0.0,
             py::arg("spacing") = 0.5)
        .def_property_readonly("spread_deg",
                               &directional_prior::spread_deg,
                               "The spread of a device's angles.")
        .def_property_readonly(
            "sector_deg",
            [](const directional_prior& self) {
                return py::make_tuple(self.sector_deg()[0], self.sector_deg()[1]);
            },
            "The range of the directions.")
        .def_property_readonly(
            "spacing", &directional_prior::spacing, "Between antennas, in wavelengths.")
        .def_property_readonly(
            "has_spread_db",
            [](py::handle) { return true; },
            "Always: it precedes spacing.");
    set_arguments(type, "activity antennas spread_deg sector_deg gains spread_db spacing");
}

void bind_constellation_prior(py::module_& module)
{
    py::class_<constellation_prior, prior> type(module, "constellation_prior", R"(
Signal detection: each entry of an active row is one of the points, with equal chances.

points: a list of symbols, or a constellation from gnuradio.digital.
activity: below 1, devices may also be silent.
gains: N power factors.

The posterior is exact if the noise is diagonal or there are at most 256 possible rows.
Otherwise it is approximated by expectation propagation over the entries of a row.)");
    type.def(py::init([](anything points,
                         const array_like& activity,
                         const array_like_or_none& gains) {
                 if (py::hasattr(points, "points")) {
                     points = anything(points.attr("points")());
                 }
                 return constellation_prior(to_list(points, "points"),
                                            to_per_device(activity, "activity"),
                                            to_gains(gains));
             }),
             py::arg("points"),
             py::arg("activity") = 1.0,
             py::arg("gains") = py::none())
        .def_property_readonly(
            "points",
            [](const constellation_prior& self) {
                return to_array(self.points(), self.field());
            },
            "The symbols.");
    set_arguments(type, "points activity gains");
}

const binder prior_binder(stage::bases, bind_prior);
const binder bernoulli_gaussian_binder(stage::model, bind_bernoulli_gaussian);
const binder gaussian_mixture_binder(stage::model, bind_gaussian_mixture);
const binder directional_prior_binder(stage::model, bind_directional_prior);
const binder constellation_prior_binder(stage::model, bind_constellation_prior);

} // namespace
} // namespace gr::jadce::python
