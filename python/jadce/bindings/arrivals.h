// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce::python {

//! The `paths` of a frame or a result: None on a flat channel.
inline py::object paths_or_none(const system_model& model, const std::vector<rows>& paths)
{
    const auto count = static_cast<int>(model.propagation().paths.delays.size());
    return model.propagation().is_flat()
               ? py::object(py::none())
               : py::object(
                     to_stack(paths, std::max(count, 1), model.antennas(), model.field()));
}

} // namespace gr::jadce::python
