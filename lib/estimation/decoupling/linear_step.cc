// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/decoupling/linear_step.h"

namespace gr::jadce {

linear_step::linear_step(const grid_columns& book,
                         const vector& squares,
                         const antenna_matrix& variance,
                         const antenna_matrix& noise)
    : modes(diagonalise(variance, noise))
{
    const auto spectrum = squares.array();
    const auto rank = static_cast<double>(spectrum.size());
    const int size = variance.size();
    weight.resize(spectrum.size(), size);
    gain = curvature = device_noise = sample_variance = vector(size);
    for (int m = 0; m < size; m++) {
        const double q = modes.signal(m);
        const double w = modes.noise(m);
        weight.col(m) = 1 / (q * spectrum + w);
        const double total = weight.col(m).sum();
        const double explained = (spectrum * weight.col(m)).sum();
        gain(m) = explained / book.heard();
        curvature(m) = (total + (book.length() - rank) / w) / book.length();
        // 1 / gain - q and 1 / curvature - w, without their cancellation.
        device_noise(m) =
            std::max(book.heard() - rank + w * total, w * explained / spectrum.maxCoeff()) /
            explained;
        sample_variance(m) = q * explained / (book.length() * curvature(m));
    }
}

// Up to this Onsager share the gain is under a half, so rounding that it multiplies in each
// iteration dies away.
constexpr double slight_share = 0.3;

extrinsic_step::extrinsic_step(const antenna_matrix& posterior,
                               const antenna_matrix& noise,
                               const antenna_matrix& prior)
    : is_slight((slight_share * noise - posterior).is_definite())
{
    constexpr double safe_share = 0.9;
    if (is_slight || (safe_share * noise - posterior).is_definite()) {
        const antenna_matrix gap = (noise - posterior).inverse();
        gain = posterior * gap;
        variance = posterior + posterior.around(gap);
        return;
    }
    // Undecided devices can make the posterior wider than its input, and the belief
    // improper. On average it is never wider than the prior, which sets the limit.
    const mode_basis modes = diagonalise(posterior, noise);
    const Eigen::ArrayXd widest = 2 * modes.to.around(prior).diagonal();
    const Eigen::ArrayXd limit =
        (widest / (widest + modes.noise.array())).max(safe_share).min(1 - 1e-4);
    const Eigen::ArrayXd onsager = modes.snr().array().min(limit);
    gain = modes.scaling(onsager / (1 - onsager));
    variance = modes.covariance(modes.noise.array() * onsager / (1 - onsager));
}

} // namespace gr::jadce
