// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/noise/noise_model.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

//! The largest eigenvalue of so many white antennas, over their mean.
double white_edge(Eigen::Index antennas, double samples)
{
    return std::pow(1 + std::sqrt(static_cast<double>(antennas) / samples), 2);
}

} // namespace

Eigen::Index count_white(const vector& values, double samples, double margin, double least)
{
    // The rest must have samples left to show their noise.
    const Eigen::Index fewest =
        std::max<Eigen::Index>(1, values.size() - std::lround(samples / 2));
    Eigen::Index white = values.size();
    while (white > fewest &&
           values(white - 1) > (white_edge(white, samples) + margin) *
                                   std::max(least, values.head(white).mean())) {
        white--;
    }
    return white;
}

void noise_model::reset(int antennas)
{
    level = 1;
    from = to.setIdentity(antennas, antennas);
    mixes = false;
    gains.resize(0);
    log_volume = 0;
}

void noise_model::learn_antennas(const matrix& covariance,
                                 double samples,
                                 double margin,
                                 double headroom)
{
    const Eigen::Index count = covariance.rows();
    const vector deviations = covariance.diagonal().real().cwiseSqrt();
    const vector scales = deviations.cwiseInverse();
    const matrix correlation = scales.asDiagonal() * covariance * scales.asDiagonal();
    to = scales.asDiagonal();
    from = deviations.asDiagonal();
    mixes = false;
    double log_deviations = deviations.array().log().sum();

    const double off_diagonal = correlation.squaredNorm() - static_cast<double>(count);
    if (off_diagonal > std::pow(white_edge(count, samples) + margin - 1, 2)) {
        eigensystem modes = decompose(correlation);
        const Eigen::Index white = count_white(modes.values, samples, margin);
        mixes = white < count;
        if (mixes) {
            const double rest = modes.values.head(white).mean();
            modes.values = (modes.values / headroom).cwiseMax(rest);
            modes.values.head(white).setConstant(rest);
            const vector roots = modes.values.cwiseSqrt();
            to = scales.asDiagonal() * modes.vectors * roots.cwiseInverse().asDiagonal();
            from = roots.asDiagonal() * modes.vectors.adjoint() * deviations.asDiagonal();
            log_deviations += roots.array().log().sum();
        }
    }
    const double deviation = std::exp(log_deviations / static_cast<double>(count));
    to *= deviation;
    from /= deviation;
    level = deviation * deviation;
}

} // namespace gr::jadce
