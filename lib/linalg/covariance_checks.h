// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

namespace gr::jadce {

/*!
 * Throws unless the value is a covariance, and returns it exactly Hermitian and without
 * the negative eigenvalues that rounding leaves in a singular one.
 */
covariance_arg checked_covariance(const char* name, covariance_arg value, bool definite);

//! Makes a scalar a scaled identity, and throws unless a matrix suits the model.
void fit_covariance(const char* name, covariance_arg& value, const dimensions& sizes);

} // namespace gr::jadce
