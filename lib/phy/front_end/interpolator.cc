// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/interpolator.h"
#include "dsp/convolution.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {

slot_interpolator::slot_interpolator(int length)
{
    // Sample n reaches a sample vector that is u beyond the window with +-1 / (pi (u +
    // distance)). The sum over those sample vectors is taken at nodes a factor e apart,
    // wide enough for 1e-4.
    constexpr int first_node = -6;
    const int nodes = static_cast<int>(std::log(length + reach)) + 10 - first_node;
    matrix tails(length, 2 * nodes);
    for (int k = 0; k < nodes; ++k) {
        const double beyond = std::exp(first_node + k);
        for (int n = 0; n < length; ++n) {
            tails(n, k) = (n % 2 == 0 ? 1 : -1) * std::sqrt(beyond) / M_PI /
                          (beyond + n + reach + 0.5);
        }
        tails.col(nodes + k) = tails.col(k).reverse();
    }
    const eigensystem modes = decompose(adjoint_product(tails, tails));
    constexpr double negligible_tail = 1e-5;
    const Eigen::Index kept = (modes.values.array() > negligible_tail).count();
    d_tails = product(tails, modes.vectors.rightCols(kept));
}

matrix slot_interpolator::advance(const matrix& window, double fraction) const
{
    // The noise of a dimension that is mostly lost is raised by no more than 6 dB.
    constexpr double least_kept = 0.25;
    matrix slot = delayed(window, -reach - fraction, d_tails.rows());
    const double spread = std::pow(std::sin(M_PI * fraction), 2);
    const vector kept =
        (1 - spread * d_tails.colwise().squaredNorm().array()).max(least_kept);
    add_product(slot,
                spread,
                d_tails,
                kept.cwiseInverse().asDiagonal() * adjoint_product(d_tails, slot));
    return slot;
}

} // namespace gr::jadce
