// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "linalg/linear_algebra.h"
#include "model/receivers/quantizer_cells.h"
#include "model/receivers/quantizer_theory.h"

namespace gr::jadce {

quantized_receiver::quantized_receiver(covariance_arg noise,
                                       int bits,
                                       std::optional<double> step)
    : receiver(std::move(noise)), d_bits(bits), d_step(step.value_or(0)), d_has_step(step)
{
    best_step(bits); // refuses a wrong number of bits
    if (step && !(*step > 0 && std::isfinite(*step))) {
        refuse("step is ", *step, ": it must be positive and finite");
    }
}

std::unique_ptr<receiver> quantized_receiver::at_antenna(int antenna) const
{
    return std::make_unique<quantized_receiver>(
        noise()(antenna, antenna).real(), d_bits, d_step);
}

std::unique_ptr<receiver> quantized_receiver::clone() const
{
    return std::make_unique<quantized_receiver>(*this);
}

void quantized_receiver::prepare(const dimensions& sizes, const matrix& signal)
{
    const double power = (signal + noise()).trace().real() / sizes.antennas;
    const double deviation = std::sqrt(power / (2 * dof(sizes.field)));
    if (!d_has_step) {
        d_step = best_step(d_bits) * deviation;
    } else if (d_step > 1e10 * deviation || d_step < 1e-10 * deviation) {
        refuse("step is ",
               d_step,
               " and the model's samples are about ",
               deviation,
               ": they must be in the same units");
    }
}

void quantized_receiver::convert(matrix& samples) const
{
    const double top = (1 << (d_bits - 1)) - 1;
    const auto level = [&](double value) {
        return (std::clamp(std::floor(value / d_step), -top - 1, top) + 0.5) * d_step;
    };
    const bool real = field() == number_field::real;
    for (auto& value : samples.reshaped()) {
        value = { level(value.real()), real ? 0 : level(value.imag()) };
    }
}

receiver_posterior quantized_receiver::posterior(const matrix& y,
                                                 const matrix& mean,
                                                 const matrix& covariance) const
{
    quantizer_cells cells(*this);
    cells.load(y.cast<std::complex<float>>());
    planes centre;
    planes score;
    pack(mean / d_step, centre);
    std::vector<float> log_partition = kernels::padded_column(centre.rows());
    const double unit = 1 / (d_step * d_step);
    const antenna_matrix curvature =
        cells.cut(centre,
                  unit * antenna_matrix::of(covariance + noise()),
                  score,
                  log_partition.data());
    return { unpack(score) / d_step,
             unit * curvature.full(),
             Eigen::VectorXf::Map(log_partition.data(), y.rows()).cast<double>() };
}

receiver_average quantized_receiver::average(const matrix& signal,
                                             const matrix& error) const
{
    const antenna_matrix known = antenna_matrix::of(signal - error);
    const antenna_matrix unknown = antenna_matrix::of(error + noise());
    if (!known.is_diagonal() || !unknown.is_diagonal()) {
        return receiver::average(signal, error);
    }
    const double parts = 2 * dof(field());
    const auto deviations = [&](const antenna_matrix& of) -> vector {
        return (of.diagonal().cwiseMax(0) / parts).cwiseSqrt() / d_step;
    };
    const vector a = deviations(known);
    const vector b = deviations(unknown);
    receiver_average total{ matrix::Zero(antennas(), antennas()) };
    coordinate_average each;
    for (int m = 0; m < antennas(); m++) {
        if (m == 0 || a(m) != a(m - 1) || b(m) != b(m - 1)) {
            each = average_coordinate(d_bits, a(m), b(m));
        }
        total.curvature(m, m) = each.curvature / (parts * d_step * d_step);
        total.entropy += parts * each.entropy;
    }
    return total;
}

} // namespace gr::jadce
