// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "inference/estimator.h"

namespace gr::jadce {

//! The estimator that options.method names, or null if it names no baseline.
std::unique_ptr<estimator> make_baseline(const system_model& model,
                                         const solver_options& options);

} // namespace gr::jadce
