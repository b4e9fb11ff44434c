// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/products.h"
#include <gnuradio/jadce/types.h>

namespace gr::jadce {

std::string instruction_set()
{
    const std::string name = kernels::target_name();
    return name == "AVX3" ? "AVX-512" : name;
}

} // namespace gr::jadce
