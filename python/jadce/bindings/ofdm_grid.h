// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/frame_format.h>
#include <pybind11/pybind11.h>

namespace gr::jadce::python {

//! Python sees the members of a class's ofdm() as its own.
template <typename Owner>
void add_grid_properties(pybind11::class_<Owner>& type)
{
    for (const auto& [name, member] :
         { std::pair("fft_size", &ofdm_grid::fft_size),
           std::pair("prefix", &ofdm_grid::prefix),
           std::pair("subcarriers", &ofdm_grid::subcarriers),
           std::pair("symbols", &ofdm_grid::symbols),
           std::pair("data_symbols", &ofdm_grid::data_symbols) }) {
        type.def_property_readonly(
            name, [member = member](const Owner& self) { return self.ofdm().*member; });
    }
}

} // namespace gr::jadce::python
