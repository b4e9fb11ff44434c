// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hints.h"

namespace gr::jadce::python {

py::handle
add_record(py::module_& module, const char* name, const char* fields, const char* doc);

//! A frozen dataclass for a result. Results are plain data, so they pickle and convert like
//! any dataclass.
template <const auto& Name>
class record
{
public:
    /*!
     * \param fields groups between semicolons, such as "delays offsets: NDArray". A field
     * `nmse` brings a property `nmse_db`. One that ends in "?" defaults to None, so that
     * older calls and pickles still work.
     */
    record(py::module_& module, const char* fields, const char* doc)
        : d_type(add_record(module, Name, fields, doc))
    {
    }

    template <typename... Values>
    hinted<Name> operator()(Values&&... values) const
    {
        return d_type(std::forward<Values>(values)...);
    }

private:
    py::handle d_type;
};

/*!
 * \brief Gives a class its repr, and lets it be pickled and copied.
 *
 * \param arguments the properties that are the constructor's arguments, in order and
 * between spaces. One whose property `has_<name>` is false counts as None. Those at the
 * end that end in "?" are left out of a pickle if they are None.
 */
void set_arguments(pybind11::handle type, const char* arguments);

} // namespace gr::jadce::python
