// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/simulate.h>

namespace gr::jadce {

/*!
 * \brief The linear MMSE estimate of X, given the true active set, delays and CFOs.
 *
 * With Gaussian channels and no quantizer, nothing beats it on average. A quantizer is
 * taken as a gain and added noise (Bussgang), which the solver can beat. A receiver that
 * hides the phase has no linear estimate, and is refused.
 */
JADCE_API rows genie(const system_model& model, const frame& frame);
//! For a model whose delay and CFO do not vary.
JADCE_API rows genie(const system_model& model,
                     const rows_view& received,
                     const mask& active);

//! |estimate - truth|^2 / |truth|^2. Throws if the truth is all zero.
JADCE_API double nmse(const rows_view& estimate, const rows_view& truth);

//! Turns each column of `estimate` to fit `truth`, by the phase that magnitudes hide.
JADCE_API rows align_phase(const rows_view& estimate, const rows_view& truth);

} // namespace gr::jadce
