// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/decoupling/population.h"
#include "estimation/posterior/estimator.h"

namespace gr::jadce {

//! The threshold on the log-odds that gives a false-alarm rate. It comes from the vector
//! channel of state evolution, with the frame's own noise Q^r.
double cfar_threshold(const population& devices,
                      const frame_evidence& evidence,
                      double false_alarm_rate);

} // namespace gr::jadce
