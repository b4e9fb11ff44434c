// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/search_frame.h"

namespace gr::jadce {

//! Inflation is a column's posterior variance over what it would be alone. Updates of low
//! rank lose its square in precision, so this much leaves four digits of a double.
constexpr double most_inflation = 1e6;

//! The Gaussian posterior of the amplitudes, if just these hypotheses hold.
struct linear_fit {
    //! `level` is the noise, as a multiple of the model's.
    linear_fit(const search_frame& frame, hypotheses supposed, double level);

    //! Fits the same members again, in other noise.
    void solve(const search_frame& frame, double level);

    //! For each mode, `spare` less what polishing the places has used.
    vector freedom() const;
    //! The power of the residual, over what the model's own noise would leave.
    double misfit() const;
    //! The log-probability of the frame and the hypotheses together, up to a constant.
    double log_posterior(const search_frame& frame) const;

    hypotheses members;
    double noise = 1;
    matrix columns;  //!< A: those of the members, side by side
    matrix overlaps; //!< A^H A
    matrix heard;    //!< A^H y
    //! For each class, in units of the noise: (A^H A + 1 / variance)^-1 = root^H root.
    std::vector<matrix> roots;
    matrix mean;
    matrix residual;
    double residual_energy = 0;
    vector spare;         //!< for each mode, the degrees of freedom left in the residual
    double inflation = 1; //!< the largest
    double log_likelihood = 0;
};

//! The columns of hypotheses, side by side.
matrix side_by_side(const search_frame& frame,
                    hypotheses::const_iterator first,
                    hypotheses::const_iterator last);

//! The fit with the noise that its residual shows, if that is plainly more than the
//! model's. Taken at its word, a model with too little noise sees devices everywhere.
linear_fit with_measured_noise(const search_frame& frame, linear_fit fit);

} // namespace gr::jadce
