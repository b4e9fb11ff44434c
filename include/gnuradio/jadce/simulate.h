// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

struct frame {
    rows channels; //!< X, N x M
    mask active;   //!< N
    rows received; //!< Y, L x M

    vector delays = {};  //!< N, and 0 for a silent device
    vector offsets = {}; //!< likewise
    //! With propagation: for each active device in order, the row of each path (P x M).
    //! They sum to its row of X.
    std::vector<rows> paths = {};
};

//! Draws frame `number` of the sequence that `seed` names.
JADCE_API frame simulate(const system_model& model,
                         std::uint64_t seed = 0,
                         std::uint64_t number = 0);

/*!
 * \brief The first half of simulate(): who is active, and over what channel.
 *
 * With `measured` rows (any count, M columns), an active device gets one of them, with a
 * random phase and its own gain, in place of a draw from the prior. `received` stays empty.
 */
JADCE_API frame draw_devices(const system_model& model,
                             std::uint64_t seed = 0,
                             std::uint64_t number = 0,
                             const matrix& measured = {});

//! The second half of simulate(): Q(HX + W). It draws the delays, the offsets, and paths
//! that sum to each row, as draw_devices() does for the same seed and number.
JADCE_API rows transmit(const system_model& model,
                        const rows_view& channels,
                        std::uint64_t seed = 0,
                        std::uint64_t number = 0);

} // namespace gr::jadce
