// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/beliefs.h"
#include "estimation/support/search_frame.h"

namespace gr::jadce {

//! A frame of a model, in the antenna modes that make its noise white.
struct exact_frame final : search_frame {
    //! `seen` is a Gaussian observation of H X. The model and the basis outlive this.
    exact_frame(const system_model& given,
                const working_basis& coordinates,
                const belief& seen);

    hypothesis suppose(int device, const delay_cfo& at) const;
    void move(hypothesis& supposed, const delay_cfo& to) const override;
    double prior_odds(const hypothesis& supposed) const override;
    //! The energy in the user's units of each of these rows of modes, at unit pilot energy.
    vector user_energies(const matrix& modes) const;

    const system_model& model;
    const working_basis& basis;
    matrix to_working; //!< from the modes of y
    matrix to_user;
    vector weights; //!< the energy at the antennas of a unit in each mode
    //! Of the modes in no class, in the user's units at unit strength.
    double unclassed_power = 0;
};

} // namespace gr::jadce
