// SPDX-License-Identifier: GPL-3.0-or-later
#include "inference/baselines.h"

namespace gr::jadce {

std::unique_ptr<estimator> make_baseline(const system_model& /*model*/,
                                         const solver_options& /*options*/)
{
    return nullptr;
}

} // namespace gr::jadce
