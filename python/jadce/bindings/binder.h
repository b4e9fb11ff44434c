// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

namespace gr::jadce::python {

//! pybind11 needs a class bound before whatever derives from it or defaults to it.
enum class stage { bases, model, algorithms, blocks };

//! One static binder in a file adds that file's bindings to the module.
struct binder {
    binder(stage when, void (*bind)(pybind11::module_&)) noexcept;
};

} // namespace gr::jadce::python
