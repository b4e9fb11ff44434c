// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/model_search.h"

namespace gr::jadce {

//! The posterior of one device, averaged over the sets that may be active.
struct device_marginal {
    int device = 0;
    placed_device placed; //!< with amplitudes in the modes of the frame
    double log_odds = 0;
    double error = 0; //!< of its row of X, in the user's units
};

struct sampled_sets {
    //! Of the members, and of the others that might be. The rest are plainly silent.
    std::vector<device_marginal> devices;
    //! A much likelier set than the first, if one turned up. The averages are then of no
    //! use.
    std::optional<hypotheses> better;
};

/*!
 * Averages over the sets about the likeliest, by Gibbs sampling with additions, drops and
 * swaps. Devices that share a pilot share the blame this way. If the set is all but
 * certain, it takes no sample. The draws are the same for every frame.
 */
sampled_sets sample_about(const exact_frame& frame, const searched_set& set);

} // namespace gr::jadce
