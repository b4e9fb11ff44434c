// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/receivers/quantizer_cells.h"
#include "kernels/cells.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {

quantizer_cells::quantizer_cells(const quantized_receiver& quantizer)
    : d_step(quantizer.step()),
      d_outermost((1 << (quantizer.bits() - 1)) - 1),
      d_field(quantizer.field())
{
}

void quantizer_cells::load(const rows_view& y)
{
    const double per_step = 1 / d_step;
    const double top = d_outermost;
    const auto cell = [&](double value) {
        // A hardware code sits on its cell's lower edge, and as a float it may be just
        // under.
        const double steps = (value + 2e-7 * std::abs(value)) * per_step;
        return static_cast<float>(std::floor(std::clamp(steps, -top - 1, top)));
    };
    d_cells.resize(static_cast<int>(y.rows()), static_cast<int>(y.cols()));
    for (int row = 0; row < d_cells.rows(); row++) {
        for (int col = 0; col < d_cells.cols(); col++) {
            d_cells.set(row, col, { cell(y(row, col).real()), cell(y(row, col).imag()) });
        }
    }
}

antenna_matrix quantizer_cells::cut(const planes& mean,
                                    const antenna_matrix& total,
                                    planes& score,
                                    float* log_partition)
{
    const Eigen::Index size = total.size();
    const int parts = d_field == number_field::real ? 1 : 2;
    const bool correlated = !total.is_diagonal();

    Eigen::MatrixXd real;
    if (correlated) {
        const matrix full = total.full();
        real.resize(2 * size, 2 * size);
        real << full.real(), -full.imag(), full.imag(), full.real();
        real.conservativeResize(parts * size, parts * size);
        // Single precision cannot follow a coordinate that the others all but fix.
        real.diagonal() *= 1 + 1e-5;
    } else {
        real = total.diagonal().replicate(parts, 1);
    }
    const Eigen::MatrixXf covariance = (real / parts).cast<float>();
    kernels::cut_to_cells({ d_cells,
                            d_outermost,
                            mean,
                            parts * total.size(),
                            correlated,
                            covariance.data(),
                            score,
                            real.data(),
                            log_partition },
                          d_scratch);

    // From derivatives by the real coordinates to those by the complex ones.
    blend(1.0 / parts, score, 0, score, score);
    real /= parts * parts * static_cast<double>(mean.rows());
    if (!correlated) {
        return antenna_matrix::of_diagonal(real.reshaped(size, parts).rowwise().sum());
    }
    matrix curvature = real.topLeftCorner(size, size);
    if (parts == 2) {
        curvature.real() += real.bottomRightCorner(size, size);
        curvature.imag() =
            real.bottomLeftCorner(size, size) - real.topRightCorner(size, size);
    }
    return antenna_matrix::of(curvature);
}

} // namespace gr::jadce
