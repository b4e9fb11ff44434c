// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>

// The spectral start of phase retrieval is the top eigenvector of H^H diag(1 - 1/e) H,
// where e = 1 + trust (|y|^2 - 1) is the expected power of z given y, both of mean power 1.
// These weights are the best for Gaussian pilots (Luo, Alghamdi and Lu).
namespace gr::jadce {

//! The signal's share of the received power, held below 1 to keep the weights bounded.
double spectral_trust(const system_model& model);

//! The squared cosine between the start and the truth. It stays above 0 even with too few
//! samples, as a finite frame leaves that fixed point if it is unstable.
double spectral_overlap(const system_model& model);

} // namespace gr::jadce
