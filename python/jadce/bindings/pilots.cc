// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "binder.h"
#include "records.h"
#include <gnuradio/jadce/pilots.h>
#include <pybind11/stl.h>

namespace gr::jadce::python {
namespace {

using std::int64_t;

constexpr int most_recipes = 256;

//! Notes how pilots were made, with their last few entries, so that save_model can write
//! that.
ndarray with_recipe(py::handle recipes,
                    const char* name,
                    const py::tuple& arguments,
                    matrix pilots,
                    number_field field = number_field::complex)
{
    const Eigen::VectorXcd sample =
        pilots.reshaped().tail(std::min<Eigen::Index>(pilots.rows(), 8));
    recipes.attr("append")(py::make_tuple(name, arguments, to_array(sample)));
    return hand_over(std::move(pilots), field);
}

//! A family whose third argument is a whole number.
template <typename Third>
void add_family(py::module_& module,
                const char* name,
                matrix (*make)(int64_t, int64_t, Third),
                const py::arg_v& third,
                const char* doc)
{
    constexpr bool is_seed = std::is_unsigned_v<Third>;
    module.def(
        name,
        [=, recipes = py::handle(module.attr("_pilot_recipes"))](
            whole<int64_t> length,
            whole<int64_t> devices,
            const std::conditional_t<is_seed, seed_arg, whole<Third>>& given) {
            Third value = 0;
            if constexpr (is_seed) {
                value = to_seed(given);
            } else {
                value = given;
            }
            return with_recipe(recipes,
                               name,
                               py::make_tuple(length.value, devices.value, value),
                               without_gil([&] { return make(length, devices, value); }));
        },
        py::arg("length"),
        py::arg("devices"),
        third,
        doc);
}

void bind_pilots(py::module_& module)
{
    module.attr("_pilot_recipes") =
        py::module_::import("collections").attr("deque")(py::tuple(), most_recipes);
    module.def(
        "gaussian_pilots",
        [recipes = py::handle(module.attr("_pilot_recipes"))](whole<int64_t> count,
                                                              whole<int64_t> width,
                                                              const seed_arg& seed,
                                                              const std::string& field) {
            const auto sequence = to_seed(seed);
            const number_field kind = to_field(field);
            return with_recipe(
                recipes,
                "gaussian_pilots",
                py::make_tuple(count.value, width.value, sequence, field),
                without_gil([&] { return gaussian_pilots(count, width, sequence, kind); }),
                kind);
        },
        py::arg("length"),
        py::arg("devices"),
        py::arg("seed") = 0,
        py::arg("field") = "complex",
        "IID Gaussian pilots, as in the paper. A column has unit energy on average.");
    add_family(module,
               "qpsk_pilots",
               &qpsk_pilots,
               py::arg("seed") = 0,
               "IID QPSK pilots. Each column has unit energy.");
    add_family(module,
               "dft_pilots",
               &dft_pilots,
               py::arg("seed") = 0,
               "Random rows of a DFT matrix. Each column has unit energy.");
    add_family(
        module,
        "zadoff_chu_pilots",
        &zadoff_chu_pilots,
        py::arg("spacing") = 1,
        R"(Zadoff-Chu pilots of unit energy. A prime length keeps them furthest apart.

Devices take the cyclic shifts of root 1, then of each further root coprime to the length.
A delay turns one shift into another, so their `spacing` must exceed the range of delays.)");
    add_family(module,
               "low_papr_pilots",
               &low_papr_pilots,
               py::arg("shifts") = 0,
               R"(5G NR low-PAPR pilots of unit energy, for lengths of 36 and up.

Devices take the `shifts` evenly spaced cyclic shifts of group 0, then of group 1, and so on,
and after the 30 groups their second base sequences (lengths of 72 and up). With shifts=0
there are 12, as in the standard, or as many more as the devices need.)");
    add_family(
        module,
        "gold_pilots",
        &gold_pilots,
        py::arg("c_init") = 0,
        "5G NR Gold sequences as QPSK pilots of unit energy. Device n takes c_init + n.");
}

void bind_sequences(py::module_& module)
{
    module.def(
        "zadoff_chu_sequence",
        [](whole<int64_t> length, whole<int64_t> root, whole<int64_t> shift) {
            return to_array(zadoff_chu_sequence(length, root, shift));
        },
        py::arg("length"),
        py::arg("root") = 1,
        py::arg("shift") = 0,
        "exp(-j pi root n (n + length mod 2) / length), read from n = shift on, "
        "cyclically.");
    module.def(
        "low_papr_sequence",
        [](whole<int64_t> length, whole<int> u, whole<int> v, double alpha) {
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
        [](whole<int64_t> length, whole<int64_t> c_init) -> ndarray {
            return py::module_::import("numpy").attr("array")(
                gold_sequence(length, c_init));
        },
        py::arg("length"),
        py::arg("c_init") = 0,
        "The bits c(n) of TS 38.211 5.2.1, as an array of integers.");
}

void bind_pilot_summary(py::module_& module)
{
    static constexpr char summary_name[] = "pilot_summary";
    const record<summary_name> summary_type(
        module,
        "length devices rank: int; condition coherence welch_bound energy_spread_db: "
        "float; unheard: list[int]; confusable: list[tuple[int, int]]; warnings: list[str]",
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
        [=](const array_like& pilots, double limit) {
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

const binder pilots_binder(stage::algorithms, bind_pilots);
const binder sequences_binder(stage::algorithms, bind_sequences);
const binder pilot_summary_binder(stage::algorithms, bind_pilot_summary);

} // namespace
} // namespace gr::jadce::python
