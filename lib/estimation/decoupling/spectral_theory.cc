// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/decoupling/spectral_theory.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_book.h"

namespace gr::jadce {

double spectral_trust(const system_model& model)
{
    return std::min(0.9, 1 / (1 + std::pow(10.0, -model.snr_db() / 10)));
}

// The overlap is 1 / (1 + b), where E[(e - 1)^2 / (1 + e / b)] = N / L.
double spectral_overlap(const system_model& model)
{
    const double shape = dof(model.field());
    // |y|^2 is a Gamma variable, here on a logarithmic grid.
    const Eigen::ArrayXd power = Eigen::ArrayXd::LinSpaced(90, -30, 5).exp();
    const Eigen::ArrayXd chance = (power * (-power).exp()).pow(shape);
    const Eigen::ArrayXd expected = 1 + spectral_trust(model) * (power - 1);
    const double load = static_cast<double>(model.book().heard()) / model.length();
    double low = 0.02;
    double high = 0.99;
    for (int i = 0; i < 20; i++) {
        const double overlap = (low + high) / 2;
        const double gain =
            (chance * (expected - 1).square() / (1 + expected * overlap / (1 - overlap)))
                .sum();
        (gain > load * chance.sum() ? low : high) = overlap;
    }
    return low;
}

} // namespace gr::jadce
