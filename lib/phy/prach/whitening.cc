// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/whitening.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce::prach {

whitening whiten(const matrix& covariance, double samples, double margin)
{
    const Eigen::Index count = covariance.rows();
    const vector deviations = covariance.diagonal().real().cwiseSqrt();
    const vector scales = deviations.cwiseInverse();
    const matrix correlation = scales.asDiagonal() * covariance * scales.asDiagonal();
    // Marchenko and Pastur's edge: the largest eigenvalue of so many white branches.
    const auto edge = [&](Eigen::Index branches) {
        return std::pow(1 + std::sqrt(static_cast<double>(branches) / samples), 2) + margin;
    };

    whitening made{ scales.asDiagonal(), deviations.asDiagonal() };
    double log_volume = deviations.array().log().sum();
    const double off_diagonal = correlation.squaredNorm() - static_cast<double>(count);
    if (off_diagonal > std::pow(edge(count) - 1, 2)) {
        eigensystem modes = decompose(correlation);
        // The rest must have samples left to show their noise.
        const Eigen::Index fewest =
            std::max<Eigen::Index>(1, count - std::lround(samples / 2));
        const auto bulk = [&](Eigen::Index white) {
            return modes.values.head(white).mean();
        };
        Eigen::Index white = count;
        while (white > fewest && modes.values(white - 1) > edge(white) * bulk(white)) {
            white--;
        }
        made.mixes = white < count;
        if (made.mixes) {
            modes.values.head(white).setConstant(bulk(white));
            const vector roots = modes.values.cwiseSqrt();
            made.to =
                scales.asDiagonal() * modes.vectors * roots.cwiseInverse().asDiagonal();
            made.from =
                roots.asDiagonal() * modes.vectors.adjoint() * deviations.asDiagonal();
            log_volume += roots.array().log().sum();
        }
    }
    const double deviation = std::exp(log_volume / static_cast<double>(count));
    made.to *= deviation;
    made.from /= deviation;
    made.noise = deviation * deviation;
    return made;
}

} // namespace gr::jadce::prach
