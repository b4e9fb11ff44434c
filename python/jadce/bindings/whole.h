// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

namespace gr::jadce::python {

//! An integer argument that may also come as a whole float, or as an array of one number.
//! MATLAB keeps its sizes so.
template <typename Integer>
struct whole {
    operator Integer() const { return value; }
    Integer value = 0;
};

//! Such a value as a Python int. Anything else comes back as it is.
inline pybind11::object as_whole(pybind11::handle given)
{
    namespace py = pybind11;
    auto value = py::reinterpret_borrow<py::object>(given);
    if (py::hasattr(value, "item") &&
        py::getattr(value, "size", py::none()).equal(py::int_(1))) {
        value = value.attr("item")();
    }
    const bool is_whole =
        py::isinstance<py::float_>(value) && value.attr("is_integer")().cast<bool>();
    return is_whole ? py::object(py::int_(value)) : value;
}

} // namespace gr::jadce::python

template <typename Integer>
struct pybind11::detail::type_caster<gr::jadce::python::whole<Integer>> {
    PYBIND11_TYPE_CASTER(gr::jadce::python::whole<Integer>, const_name("int"));

    bool load(handle given, bool convert)
    {
        const object number = gr::jadce::python::as_whole(given);
        if (isinstance<float_>(number)) {
            throw type_error("a size or an index must be a whole number, but got " +
                             repr(number).template cast<std::string>());
        }
        make_caster<Integer> plain;
        const bool loaded = plain.load(number, convert);
        value.value = loaded ? cast_op<Integer>(plain) : 0;
        return loaded;
    }
};
