// SPDX-License-Identifier: GPL-3.0-or-later
#include "inference/spectral_start.h"

namespace gr::jadce {

first_belief spectral_start(const system_model& model, const rows_view& /*received*/)
{
    random_source random(4);
    return { 0.1 * std::sqrt(model.prior().activity().mean()) *
                 model.prior().sample(random, model.devices()),
             1 };
}

} // namespace gr::jadce
