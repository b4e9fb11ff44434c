// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/estimator.h"
#include "estimation/support/exact_frame.h"
#include "estimation/support/linear_fit.h"

namespace gr::jadce {

//! Moves each member to its likeliest delay and CFO by Newton's method, and sets what
//! the curvature there says of its odds and its error.
linear_fit polish(const exact_frame& frame, linear_fit fit);

/*!
 * The setting that holds the members back from a much better fit: "max_delay", "min_delay"
 * or "max_offset". Empty if there is none.
 *
 * It is a score test on those that stand at an end of the range. On a flat model all do.
 */
std::string binding_limit(const exact_frame& frame, const linear_fit& fit);

//! How many members binding_limit() looks at, at most.
constexpr std::size_t limit_witnesses = 24;

} // namespace gr::jadce
