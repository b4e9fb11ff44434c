// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/random_source.h>

// The fixed draws behind the averages that have no closed form.
namespace gr::jadce {

//! An even number of rows: enough for a fraction of a dB, and fewer where a row holds more.
int draws_for(int antennas);

//! Rows with exactly this sample covariance, which removes most of the sampling error.
matrix matched_gaussian(random_source& random,
                        int count,
                        const matrix& covariance,
                        number_field field);

} // namespace gr::jadce
