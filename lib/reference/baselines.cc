// SPDX-License-Identifier: GPL-3.0-or-later
#include "reference/baselines.h"
#include "reference/linearised.h"

namespace gr::jadce {

std::unique_ptr<estimator> make_baseline(const system_model& model,
                                         const solver_options& options)
{
    if (options.method == "gamp") {
        return make_gamp(model, options);
    }
    if (options.method != "omp" && options.method != "least_squares") {
        return nullptr;
    }
    check_linearisable("method \"" + options.method + '"', model.receiver());
    return options.method == "omp" ? make_omp(model) : make_least_squares(model);
}

} // namespace gr::jadce
