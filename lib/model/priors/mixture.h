// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "linalg/plane_algebra.h"

namespace gr::jadce {

//! A Gaussian with the covariance root * root^H.
struct mixture_component {
    double log_weight = 0;
    matrix root;           //!< M x rank, with the strongest column first
    Eigen::VectorXcd mean; //!< empty if it is zero
};

//! The law of an active row at unit gain: one of the components, at one of the levels.
struct low_rank_mixture {
    std::vector<mixture_component> components;
    vector levels = vector::Ones(1); //!< of power, all equally likely

    //! The law of `to` times a row.
    low_rank_mixture transformed(const antenna_matrix& to) const;
    //! Drops the columns that a device of this gain does not raise out of unit noise.
    void trim(double gain);
};

//! How many of these falling SNRs matter. The rest hold under 1% of the signal, and under
//! 1% of the noise in one mode.
int modes_that_matter(const vector& snr);

//! A root with orthogonal columns, strongest first, and no more of them than the rank.
matrix low_rank_root(const matrix& covariance);

} // namespace gr::jadce
