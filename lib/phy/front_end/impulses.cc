// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/impulses.h"

namespace gr::jadce {
namespace {

// Over the mean power. A Gaussian signal passes it once in 9 million samples.
constexpr float impulse_ratio = 16;

} // namespace

int blank_impulses(rows& samples, int stretch)
{
    int blanked = 0;
    Eigen::ArrayXf powers;
    for (Eigen::Index first = 0; first + stretch <= samples.rows(); first += stretch) {
        powers =
            Eigen::MatrixXf::Map(reinterpret_cast<const float*>(samples.row(first).data()),
                                 2 * samples.cols(),
                                 stretch)
                .colwise()
                .squaredNorm()
                .transpose();
        // A strong impulse hides weaker ones, so the mean is taken anew after each.
        for (int left = stretch;
             4 * (stretch - left) < stretch &&
             powers.maxCoeff() * static_cast<float>(left) > impulse_ratio * powers.sum();
             --left) {
            Eigen::Index highest = 0;
            powers.maxCoeff(&highest);
            powers(highest) = 0;
            samples.row(first + highest).setZero();
            ++blanked;
        }
    }
    return blanked;
}

} // namespace gr::jadce
