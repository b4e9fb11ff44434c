// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/receiver.h>
#include <optional>

namespace gr::jadce {

/*!
 * \brief A uniform mid-rise ADC on I and on Q: levels (k + 1/2) step, with the outer
 * cells unbounded.
 *
 * An input value stands for the cell [k step, (k + 1) step) that holds it, so hardware
 * codes need not sit on the levels.
 */
class JADCE_API quantized_receiver final : public receiver
{
public:
    //! Without a step, a model takes the best one for its mean input power.
    quantized_receiver(covariance_arg noise,
                       int bits,
                       std::optional<double> step = std::nullopt);

    int bits() const { return d_bits; }
    //! The step in use. It is 0 until a model has chosen it.
    double step() const { return d_step; }
    //! Whether the step was given. If not, it follows the power of the model.
    bool has_step() const { return d_has_step; }

    std::unique_ptr<receiver> clone() const override;
    void convert(matrix& samples) const override;
    receiver_posterior
    posterior(const matrix& y, const matrix& mean, const matrix& covariance) const override;
    receiver_average average(const matrix& signal, const matrix& error) const override;
    const quantized_receiver* quantizer() const override { return this; }
    std::unique_ptr<receiver> at_antenna(int antenna) const override;

private:
    void prepare(const dimensions& sizes, const matrix& signal) override;

    int d_bits;
    double d_step;
    bool d_has_step;
};

//! The step with the least squared error for a real Gaussian of unit variance.
JADCE_API double best_step(int bits);

} // namespace gr::jadce
