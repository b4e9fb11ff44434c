// SPDX-License-Identifier: GPL-3.0-or-later
#include "binder.h"
#include <map>

namespace gr::jadce::python {
namespace {

auto& binders()
{
    static std::multimap<stage, void (*)(pybind11::module_&)> all;
    return all;
}

} // namespace

binder::binder(stage when, void (*bind)(pybind11::module_&)) noexcept
{
    binders().emplace(when, bind);
}

} // namespace gr::jadce::python

PYBIND11_MODULE(jadce_python, module)
{
    // It registers the base classes of our blocks.
    pybind11::module_::import("gnuradio.gr");
    for (const auto& entry : gr::jadce::python::binders()) {
        entry.second(module);
    }
}
