// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

// Objects that we convert ourselves, with the types that help() and the stubs show for
// them.

namespace gr::jadce::python {

namespace py = pybind11;

template <const auto& Name>
struct hinted : py::object {
    using py::object::object;
    hinted() = default;
    hinted(py::object value) : py::object(std::move(value)) {}
    // NOLINTNEXTLINE(readability-identifier-naming): pybind11 asks for this name
    static bool check_(py::handle /*value*/) { return true; }
};

namespace hints {
inline constexpr char any[] = "Any";
inline constexpr char array_like[] = "ArrayLike";
inline constexpr char array_like_or_none[] = "ArrayLike | None";
inline constexpr char ndarray[] = "NDArray";
inline constexpr char ndarray_or_none[] = "NDArray | None";
inline constexpr char number_or_array[] = "float | NDArray";
inline constexpr char paths[] = "Sequence[ArrayLike] | None";
inline constexpr char seed[] = "int";
} // namespace hints

using anything = hinted<hints::any>;
using array_like = hinted<hints::array_like>;
using array_like_or_none = hinted<hints::array_like_or_none>;
using ndarray = hinted<hints::ndarray>;
using ndarray_or_none = hinted<hints::ndarray_or_none>;
using number_or_array = hinted<hints::number_or_array>;
using paths_arg = hinted<hints::paths>;
using seed_arg = hinted<hints::seed>;

} // namespace gr::jadce::python

template <const auto& Name>
struct pybind11::detail::handle_type_name<gr::jadce::python::hinted<Name>> {
    static constexpr auto name = const_name(Name);
};
