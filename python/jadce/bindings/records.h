// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

namespace gr::jadce::python {

/*!
 * \brief Adds a frozen dataclass for a result, and returns it. Results are plain data, so
 * they pickle and convert like any dataclass.
 *
 * \param fields their names, between spaces. A field `nmse` brings a property `nmse_db`.
 * One that ends in "?" defaults to None, so that older calls and pickles still work.
 */
pybind11::handle add_record(pybind11::module_& module,
                            const char* name,
                            const char* fields,
                            const char* doc);

/*!
 * \brief Gives a class its repr, and lets it be pickled and copied.
 *
 * \param arguments the properties that are the constructor's arguments, in order and
 * between spaces. One whose property `has_<name>` is false counts as None. Those at the
 * end that end in "?" are left out of a pickle if they are None.
 */
void set_arguments(pybind11::handle type, const char* arguments);

} // namespace gr::jadce::python
