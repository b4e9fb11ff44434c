// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>

// Noise that is not white. One filter on both the frames and the pilots makes it so, and
// leaves X as it is.

namespace gr::jadce {

//! Scales each bin of each column's spectrum by its gain. For OFDM the bins are the rows.
void filter_columns(const system_model& model,
                    const vector& gains,
                    Eigen::Ref<matrix> columns);

//! The gains that whiten the model's noise, or none if it is white.
vector whitening_gains(const system_model& model);

//! The model of the whitened frames.
system_model whitened(const system_model& model);

//! A frame of the model, as a frame of that one.
rows whitened(const system_model& model, const rows_view& received);

} // namespace gr::jadce
