// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/scene.h>

namespace gr::jadce::python {
namespace {

void bind_covariances(py::module_& module)
{
    module.def(
        "exponential_covariance",
        [](whole<int> antennas, double correlation, double phase) {
            return to_array(exponential_covariance(antennas, correlation, phase),
                            phase == 0 ? number_field::real : number_field::complex);
        },
        py::arg("antennas"),
        py::arg("correlation"),
        py::arg("phase") = 0.0,
        "Entry (i, j) is correlation^|i - j| exp(j phase (i - j)). It is real without a "
        "phase.");
    module.def(
        "ula_covariance",
        [](whole<int> antennas, double angle_deg, double spread_deg, double spacing) {
            return to_array(without_gil(
                [&] { return ula_covariance(antennas, angle_deg, spread_deg, spacing); }));
        },
        py::arg("antennas"),
        py::arg("angle_deg") = 0.0,
        py::arg("spread_deg") = 10.0,
        py::arg("spacing") = 0.5,
        R"(The covariance of a uniform linear array. The diagonal is 1.

angle_deg: the mean angle of arrival, from broadside.
spread_deg: the standard deviation of a Gaussian spread of angles. With 0, a line of sight,
    the covariance has rank one.
spacing: between antennas, in wavelengths.)");
    module.def(
        "noise_for_snr",
        [](const array_like& pilots,
           const prior& prior,
           double snr_db,
           const array_like& shape) {
            const covariance_arg noise = noise_for_snr(
                to_pilots(pilots), prior, snr_db, to_covariance(shape, "shape"));
            const bool is_complex =
                py::module_::import("numpy").attr("iscomplexobj")(shape).cast<bool>();
            return from_covariance(noise.value,
                                   noise.is_scalar,
                                   is_complex ? number_field::complex : number_field::real);
        },
        py::arg("pilots"),
        py::arg("prior"),
        py::arg("snr_db"),
        py::arg("shape") = 1.0,
        "The multiple of the covariance `shape` that makes E|HX|^2 / E|W|^2 equal to "
        "snr_db.");
}

void bind_cell(py::module_& module)
{
    module.def("thermal_noise",
               &thermal_noise,
               py::arg("bandwidth"),
               py::arg("noise_figure_db") = 0.0,
               py::arg("temperature") = 290.0,
               "k T B times the noise figure, in watts, for a bandwidth in Hz.");

    static constexpr char layout_name[] = "cell_layout";
    const record<layout_name> layout_type(module, "distances angles_deg gains: NDArray", R"(
Where the devices are.

distances: from the array, in metres.
gains: the power that reaches one antenna, in watts. To set it against thermal_noise(), give
    the pilots unit power a sample: multiply unit-energy ones by sqrt(L).)");
    const cell_options defaults;
    module.def(
        "drop_devices",
        [=](whole<std::int64_t> devices,
            const seed_arg& seed,
            double radius,
            double min_distance,
            double power_dbm,
            double loss_at_1km_db,
            double loss_exponent,
            double shadowing_db) {
            const cell_layout cell = drop_devices(devices,
                                                  to_seed(seed),
                                                  { radius,
                                                    min_distance,
                                                    power_dbm,
                                                    loss_at_1km_db,
                                                    loss_exponent,
                                                    shadowing_db });
            return layout_type(
                to_array(cell.distances), to_array(cell.angles_deg), to_array(cell.gains));
        },
        py::arg("devices"),
        py::arg("seed") = 0,
        py::kw_only(),
        py::arg("radius") = defaults.radius,
        py::arg("min_distance") = defaults.min_distance,
        py::arg("power_dbm") = defaults.power_dbm,
        py::arg("loss_at_1km_db") = defaults.loss_at_1km_db,
        py::arg("loss_exponent") = defaults.loss_exponent,
        py::arg("shadowing_db") = defaults.shadowing_db,
        R"(Places devices uniformly over the area of a round cell. Returns a cell_layout.

Distances are in metres. Each device sends power_dbm, and loses
loss_at_1km_db + 10 loss_exponent log10(distance / 1 km) dB, plus Gaussian shadowing with a
standard deviation of shadowing_db.)");
}

const binder covariances_binder(stage::algorithms, bind_covariances);
const binder cell_binder(stage::algorithms, bind_cell);

} // namespace
} // namespace gr::jadce::python
