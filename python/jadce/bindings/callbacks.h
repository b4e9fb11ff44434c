// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hints.h"
#include <functional>
#include <memory>

// Python code that the library calls. No thread of a flowgraph may wait for the GIL: the
// thread that holds it may be joining that one, in a destructor or in unlock().

namespace gr::jadce::python {

//! A Python object that any thread may copy or drop, without the GIL.
using shared_object = std::shared_ptr<PyObject>;
shared_object share(py::object value);

/*!
 * \brief Runs `work` with the GIL, which the caller must not hold.
 *
 * A Python thread runs it itself. Any other hands it to a new thread, and may be
 * interrupted while it waits, so `work` must own all that it uses. A Python exception comes
 * out as a std::runtime_error, which is that exception again once it reaches Python.
 */
void call_python(const std::function<void()>& work);

} // namespace gr::jadce::python
