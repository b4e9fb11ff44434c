// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "linalg/antenna_matrix.h"

namespace gr::jadce {

/*!
 * The Gaussian noise W with (Q^z + W)^-1 = Q^s, in the working basis.
 *
 * No receiver tells more than its own noise allows, nor less than nothing. A sampled Q^s
 * can claim either, so it is held between the two.
 */
inline antenna_matrix equivalent_noise(const antenna_matrix& error,
                                       const antenna_matrix& curvature)
{
    const antenna_matrix white = antenna_matrix::identity(error.size());
    const mode_basis modes = diagonalise(curvature, (error + white).inverse());
    const Eigen::ArrayXd share = modes.snr().array().max(1e-6).min(1);
    return white + modes.precision((1 / share - 1) / modes.noise.array());
}

} // namespace gr::jadce
