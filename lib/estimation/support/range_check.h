// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/device_fit.h"

namespace gr::jadce {

//! How many members binding_limit() looks at, at most.
constexpr std::size_t limit_witnesses = 24;

/*!
 * The setting that holds the members back from a much better fit: "max_delay", "min_delay"
 * or "max_offset". Empty if there is none.
 *
 * It is a score test on the estimates that lie at a search bound. On a flat model all do.
 */
std::string binding_limit(device_fit& devices);

} // namespace gr::jadce
