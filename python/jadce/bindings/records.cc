// SPDX-License-Identifier: GPL-3.0-or-later
#include "records.h"

namespace gr::jadce::python {

namespace {

//! A value in a few characters: arrays and lists show only their size.
py::str brief_value(py::handle value)
{
    if (py::isinstance<py::float_>(value)) {
        return py::str("{:.4g}").format(value);
    }
    if (py::hasattr(value, "shape")) {
        const py::object flat = value.attr("ravel")();
        const bool is_list = value.attr("ndim").cast<int>() == 1;
        if (is_list && py::len(flat) == 1) {
            return brief_value(flat.attr("item")());
        }
        return py::str("<{} {}>").format(value.attr("dtype"), value.attr("shape"));
    }
    if (py::isinstance<py::list>(value) && py::len(value) > 0) {
        return py::str("<list of {}>").format(py::len(value));
    }
    return py::repr(value);
}

py::object given_value(py::handle self, py::handle name)
{
    const bool given =
        py::getattr(self, py::str("has_{}").format(name), py::bool_(true)).cast<bool>();
    return given ? py::object(self.attr(name)) : py::none();
}

void add_repr(py::handle type, const py::list& names)
{
    const auto repr = [names](py::handle self) {
        py::list parts;
        for (const auto name : names) {
            const py::object value = given_value(self, name);
            if (!value.is_none() &&
                !(py::isinstance<py::str>(value) && py::len(value) == 0)) {
                parts.append(py::str("{}={}").format(name, brief_value(value)));
            }
        }
        return py::str("{}({})").format(py::type::of(self).attr("__name__"),
                                        py::str(", ").attr("join")(parts));
    };
    type.attr("__repr__") =
        py::cpp_function(repr, py::name("__repr__"), py::is_method(type));
}

anything nmse_in_db(py::handle self)
{
    // The floor keeps an exact estimate finite.
    const auto numpy = py::module_::import("numpy");
    return py::int_(10) *
           numpy.attr("log10")(numpy.attr("maximum")(self.attr("nmse"), 1e-30));
}

} // namespace

py::handle
add_record(py::module_& module, const char* name, const char* fields, const char* doc)
{
    using namespace py::literals;
    py::list names;
    py::list specs;
    for (const auto group : py::str(fields).attr("split")(";")) {
        const py::list halves = group.attr("split")(": ");
        for (const auto word : halves[0].attr("split")()) {
            const py::object field = word.attr("rstrip")("?");
            names.append(field);
            specs.append(field.equal(word)
                             ? py::tuple(py::make_tuple(field, halves[1]))
                             : py::tuple(py::make_tuple(field, halves[1], py::none())));
        }
    }
    py::object type =
        py::module_::import("dataclasses")
            .attr("make_dataclass")(
                name, specs, "frozen"_a = true, "eq"_a = false, "repr"_a = false);
    type.attr("__module__") = module.attr("__name__");
    type.attr("__doc__") = doc;
    add_repr(type, names);
    if (names.contains("nmse")) {
        type.attr("nmse_db") =
            py::module_::import("builtins")
                .attr("property")(py::cpp_function(&nmse_in_db), "doc"_a = "`nmse` in dB.");
    }
    module.attr(name) = type;
    return type.ptr(); // the module keeps it alive
}

void set_arguments(py::handle type, const char* arguments)
{
    const py::list names = py::str(arguments).attr("replace")("?", "").attr("split")();
    const auto required =
        py::len(names) - py::str(arguments).attr("count")("?").cast<std::size_t>();
    add_repr(type, names);
    const auto reduce = [names, required](py::handle self) {
        py::list values;
        for (const auto name : names) {
            values.append(given_value(self, name));
        }
        // A sweep knows its model by the hash of this, so later arguments must leave it
        // alone.
        while (py::len(values) > required && values[py::len(values) - 1].is_none()) {
            values.attr("pop")();
        }
        return py::make_tuple(py::type::of(self), py::tuple(values));
    };
    type.attr("__reduce__") =
        py::cpp_function(reduce, py::name("__reduce__"), py::is_method(type));
}

} // namespace gr::jadce::python
