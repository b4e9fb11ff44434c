// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/ep/observer.h"
#include "estimation/decoupling/equivalent_noise.h"
#include "linalg/linear_algebra.h"
#include "model/receivers/quantizer_cells.h"

namespace gr::jadce {
namespace {

//! Without an ADC the frame is that observation already.
class linear_observer final : public observer
{
public:
    explicit linear_observer(const working_basis& basis) : d_basis(basis)
    {
        d_y.covariance = antenna_matrix::identity(basis.to.size());
    }

    void load(const rows_view& received) override
    {
        pack_rows(received, d_raw);
        transform(d_basis.to, d_raw, d_y.mean);
    }

    const belief& observe(const belief& /*z*/) override { return d_y; }

private:
    const working_basis& d_basis;
    planes d_raw;
    belief d_y;
};

//! The quantizer, on the SIMD path.
class quantized_observer final : public observer
{
public:
    quantized_observer(const quantized_receiver& quantizer, const working_basis& basis)
        : d_cells(quantizer),
          d_to_steps(1 / quantizer.step() * basis.from),
          d_from_steps(quantizer.step() * basis.to),
          d_noise(d_to_steps * d_to_steps.adjoint())
    {
    }

    void load(const rows_view& received) override { d_cells.load(received); }

    const belief& observe(const belief& z) override
    {
        transform(d_to_steps, z.mean, d_mean);
        const antenna_matrix total = d_to_steps.around(z.covariance) + d_noise;
        // Cells that hold no surprise at all would leave nothing to invert.
        const antenna_matrix least =
            1e-6 * antenna_matrix::of_diagonal(total.diagonal().cwiseInverse());
        const antenna_matrix spread =
            (d_cells.cut(d_mean, total, d_score) + least).inverse();
        transform(d_from_steps * spread, d_score, d_y.mean);
        blend(1, d_y.mean, 1, z.mean, d_y.mean);
        // The margin keeps the difference positive against the rounding in the cut.
        d_y.covariance = d_from_steps.around(spread) - (1 - 1e-5) * z.covariance;
        return d_y;
    }

private:
    quantizer_cells d_cells;
    antenna_matrix d_to_steps;
    antenna_matrix d_from_steps;
    antenna_matrix d_noise;
    planes d_mean;
    planes d_score;
    belief d_y;
};

//! Any receiver, through its public posterior.
class general_observer final : public observer
{
public:
    general_observer(const receiver& law, const working_basis& basis)
        : d_law(law), d_basis(basis)
    {
    }

    void load(const rows_view& received) override
    {
        d_received = received.cast<std::complex<double>>();
    }

    const belief& observe(const belief& z) override
    {
        const antenna_matrix back = d_basis.from.adjoint();
        const matrix mean = transform_rows(d_basis.from.full(), unpack(z.mean));
        receiver_posterior seen =
            d_law.posterior(d_received, mean, d_basis.from.around(z.covariance).full());
        if (d_law.hides_phase()) {
            seen = d_law.posterior(
                d_received,
                mean,
                d_basis.from.around(measured_variance(z.covariance, seen)).full());
            bound_curvature(seen);
            d_modulus_misfit = ((d_received.cwiseAbs() - mean.cwiseAbs())
                                    .colwise()
                                    .squaredNorm()
                                    .transpose()
                                    .array() /
                                d_law.noise().diagonal().real().array())
                                   .sum();
        }
        d_y.covariance =
            equivalent_noise(z.covariance, back.around(antenna_matrix::of(seen.curvature)));
        pack(transform_rows(((z.covariance + d_y.covariance) * back).full(), seen.score),
             d_y.mean);
        blend(1, d_y.mean, 1, z.mean, d_y.mean);
        return d_y;
    }

    // While little is known of the phases, the answer lies far off however good the belief.
    double misfit(double distance) const override
    {
        return d_law.hides_phase() ? d_modulus_misfit : distance;
    }

private:
    static matrix score_covariance(const receiver_posterior& seen)
    {
        const auto count = seen.score.rows();
        return scatter(seen.score, vector::Constant(count, 1.0 / count));
    }

    //! The two are equal on average. A curvature far under the score's covariance would
    //! throw the answer much further off than its own covariance admits, and one far over
    //! it would take the belief's own reflection for evidence.
    static void bound_curvature(receiver_posterior& seen)
    {
        const antenna_matrix curvature = antenna_matrix::of(seen.curvature);
        const antenna_matrix scores = antenna_matrix::of(score_covariance(seen));
        const vector powers = scores.diagonal().cwiseMax(1e-200);
        const antenna_matrix own = antenna_matrix::of_diagonal(powers);
        const mode_basis modes =
            diagonalise(curvature, curvature.is_diagonal() ? own : 0.1 * own + scores);
        seen.curvature =
            modes
                .covariance(
                    modes.signal.cwiseMax(modes.noise / 4).cwiseMin(2 * modes.noise))
                .full();
    }

    //! One EM step on the variances of the belief. Magnitudes give a curvature that is a
    //! small difference, which a frame with a little more power than expected turns
    //! negative.
    antenna_matrix measured_variance(const antenna_matrix& variance,
                                     const receiver_posterior& seen) const
    {
        const matrix excess = score_covariance(seen) - seen.curvature;
        const antenna_matrix total = variance + antenna_matrix::identity(variance.size());
        const Eigen::ArrayXd step =
            (total * d_basis.from.adjoint()).around(antenna_matrix::of(excess)).diagonal();
        const Eigen::ArrayXd ratio =
            (1 + step / variance.diagonal().array().max(1e-9)).max(0);
        return antenna_matrix::of_diagonal(ratio.sqrt()).around(variance);
    }

    const receiver& d_law;
    const working_basis& d_basis;
    matrix d_received;
    double d_modulus_misfit = 0;
    belief d_y;
};

} // namespace

std::unique_ptr<observer> make_observer(const system_model& model,
                                        const working_basis& basis)
{
    if (basis.linear) {
        return std::make_unique<linear_observer>(basis);
    }
    if (const auto* quantizer = model.receiver().quantizer()) {
        return std::make_unique<quantized_observer>(*quantizer, basis);
    }
    return std::make_unique<general_observer>(model.receiver(), basis);
}

} // namespace gr::jadce
