// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/products.h"
#include <gnuradio/jadce/types.h>

namespace gr::jadce {

std::string instruction_set()
{
    const std::string name = kernels::target_name();
    // Highway's names go on with the variant, as in NEON_WITHOUT_AES.
    const std::string family = name.substr(0, name.find('_'));
    return family == "AVX3" ? "AVX-512" : family;
}

} // namespace gr::jadce
