// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/residual_scan.h"
#include "estimation/support/set_search.h"

namespace gr::jadce {

//! Hypotheses that share this much of their energy may be one device in one place.
constexpr double twin_share = 0.5;

//! The search among a model's devices. The scan is left at its last round.
searched_set search_from(const exact_frame& frame, hypotheses guess, residual_scan& scan);

} // namespace gr::jadce
