// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

namespace gr::jadce::prach {

//! A change of the branches, rows * to, that leaves them with equal and independent noise.
struct whitening {
    //! Its determinant is 1, so that likelihoods under different ones can be compared.
    matrix to;
    matrix from;
    double noise = 1;   //!< in each branch after it
    bool mixes = false; //!< if not, it is diagonal
};

/*!
 * Scales each branch, and takes out what correlation is too strong for chance. That may be
 * interference, or preambles that are still to be found.
 *
 * \param covariance measured from `samples` rows, and positive definite
 * \param margin     by which an eigenvalue of the correlation may pass what chance gives.
 *                   With infinity, the branches are only scaled.
 */
whitening whiten(const matrix& covariance, double samples, double margin);

} // namespace gr::jadce::prach
