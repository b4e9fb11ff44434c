// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/pilots.h>
#include <gnuradio/jadce/scene.h>
#include <pybind11/stl.h>

namespace gr::jadce::python {
namespace {

using std::int64_t;

template <typename... Arguments>
auto generator(matrix (*make)(Arguments...))
{
    return [make](Arguments... arguments) {
        return hand_over(without_gil([&] { return make(arguments...); }));
    };
}

auto seeded_generator(matrix (*make)(int64_t, int64_t, std::uint64_t))
{
    return [make](int64_t length, int64_t devices, py::handle seed) {
        return generator(make)(length, devices, to_seed(seed));
    };
}

void bind_pilots(py::module_& module)
{
    const py::arg length("length");
    const py::arg devices("devices");
    module.def(
        "gaussian_pilots",
        [](int64_t count, int64_t width, py::handle seed, const std::string& field) {
            const auto sequence = to_seed(seed);
            const number_field kind = to_field(field);
            return hand_over(
                without_gil([&] { return gaussian_pilots(count, width, sequence, kind); }),
                kind);
        },
        length,
        devices,
        py::arg("seed") = 0,
        py::arg("field") = "complex",
        "IID Gaussian pilots, as in the paper. A column has unit energy on average.");
    module.def("qpsk_pilots",
               seeded_generator(&qpsk_pilots),
               length,
               devices,
               py::arg("seed") = 0,
               "IID QPSK pilots. Each column has unit energy.");
    module.def("dft_pilots",
               seeded_generator(&dft_pilots),
               length,
               devices,
               py::arg("seed") = 0,
               "Random rows of a DFT matrix. Each column has unit energy.");
    module.def(
        "zadoff_chu_pilots",
        generator(&zadoff_chu_pilots),
        length,
        devices,
        py::arg("spacing") = 1,
        R"(Zadoff-Chu pilots of unit energy. A prime length keeps them furthest apart.

Devices take the cyclic shifts of root 1, then of each further root coprime to the length.
A delay turns one shift into another, so their `spacing` must exceed the range of delays.)");
    module.def("low_papr_pilots",
               generator(&low_papr_pilots),
               length,
               devices,
               py::arg("shifts") = 0,
               R"(5G NR low-PAPR pilots of unit energy, for lengths of 36 and up.

Devices take the `shifts` evenly spaced cyclic shifts of group 0, then of group 1, and so on,
and after the 30 groups their second base sequences (lengths of 72 and up). With shifts=0
there are 12, as in the standard, or as many more as the devices need.)");
    module.def(
        "gold_pilots",
        generator(&gold_pilots),
        length,
        devices,
        py::arg("c_init") = 0,
        "5G NR Gold sequences as QPSK pilots of unit energy. Device n takes c_init + n.");
}

void bind_sequences(py::module_& module)
{
    module.def(
        "zadoff_chu_sequence",
        [](int64_t length, int64_t root, int64_t shift) {
            return to_array(zadoff_chu_sequence(length, root, shift));
        },
        py::arg("length"),
        py::arg("root") = 1,
        py::arg("shift") = 0,
        "exp(-j pi root n (n + length mod 2) / length), read from n = shift on, "
        "cyclically.");
    module.def(
        "low_papr_sequence",
        [](int64_t length, int u, int v, double alpha) {
            return to_array(low_papr_sequence(length, u, v, alpha));
        },
        py::arg("length"),
        py::arg("u") = 0,
        py::arg("v") = 0,
        py::arg("alpha") = 0.0,
        "TS 38.211 5.2.2: group u, base sequence v, and a shift of alpha radians a "
        "sample.");
    module.def(
        "gold_sequence",
        [](int64_t length, int64_t c_init) {
            return py::module_::import("numpy").attr("array")(
                gold_sequence(length, c_init));
        },
        py::arg("length"),
        py::arg("c_init") = 0,
        "The bits c(n) of TS 38.211 5.2.1, as an array of integers.");
}

void bind_pilot_summary(py::module_& module)
{
    const py::handle summary_type =
        add_record(module,
                   "pilot_summary",
                   "length devices rank condition coherence welch_bound energy_spread_db "
                   "unheard confusable warnings",
                   R"(
How well pilots keep their devices apart.

condition: the largest singular value over the least that is not zero.
coherence: the largest |cosine| between two devices' pilots.
welch_bound: the least coherence that any pilots of this size can have.
energy_spread_db: the strongest over the weakest of the pilots that are not zero.
unheard: the devices whose pilot is zero.
confusable: (first, other) for each device whose pilot is all but parallel to an earlier one.
warnings: those faults in words.)");
    module.def(
        "summarize_pilots",
        [=](py::handle pilots, double limit) {
            const matrix book = to_pilots(pilots);
            const pilot_summary found =
                without_gil([&] { return summarize_pilots(book, limit); });
            for (const std::string& warning : found.warnings) {
                py::module_::import("warnings").attr("warn")(warning);
            }
            return summary_type(found.length,
                                found.devices,
                                found.rank,
                                found.condition,
                                found.coherence,
                                found.welch_bound,
                                found.energy_spread_db,
                                found.unheard,
                                found.confusable,
                                found.warnings);
        },
        py::arg("pilots"),
        py::arg("limit") = 0.99,
        R"(Returns a pilot_summary, and warns of devices that cannot be told apart.

Two devices are confusable from a |cosine| of `limit` up. It takes O(L N^2) time.)");
}

void bind_covariances(py::module_& module)
{
    module.def(
        "exponential_covariance",
        [](int antennas, double correlation, double phase) {
            return to_array(exponential_covariance(antennas, correlation, phase),
                            phase == 0 ? number_field::real : number_field::complex);
        },
        py::arg("antennas"),
        py::arg("correlation"),
        py::arg("phase") = 0.0,
        "Entry (i, j) is correlation^|i - j| exp(j phase (i - j)). It is real without a "
        "phase.");
    module.def("ula_covariance",
               generator(&ula_covariance),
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
        [](py::handle pilots, const prior& prior, double snr_db, py::handle shape) {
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

    const py::handle layout_type =
        add_record(module, "cell_layout", "distances angles_deg gains", R"(
Where the devices are.

distances: from the array, in metres.
gains: the power that reaches one antenna, in watts. To set it against thermal_noise(), give
    the pilots unit power a sample: multiply unit-energy ones by sqrt(L).)");
    const cell_options defaults;
    module.def(
        "drop_devices",
        [=](int64_t devices,
            py::handle seed,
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

const binder pilots_binder(stage::algorithms, bind_pilots);
const binder sequences_binder(stage::algorithms, bind_sequences);
const binder pilot_summary_binder(stage::algorithms, bind_pilot_summary);
const binder covariances_binder(stage::algorithms, bind_covariances);
const binder cell_binder(stage::algorithms, bind_cell);

} // namespace
} // namespace gr::jadce::python
