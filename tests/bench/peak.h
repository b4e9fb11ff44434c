// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::jadce::kernels {

//! Runs independent multiply-adds from registers alone, and returns how many flops they
//! were.
double burn_multiply_adds(float* sink);

} // namespace gr::jadce::kernels
