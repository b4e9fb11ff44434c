// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/interrupt.h"
#include "base/log_odds.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_book.h"
#include "reference/baselines.h"
#include "reference/linearised.h"

namespace gr::jadce {
namespace {

matrix pseudo_inverse(const matrix& pilots)
{
    const bool tall = pilots.rows() >= pilots.cols();
    const matrix adjoint = pilots.adjoint();
    const eigensystem modes = decompose(gram(tall ? adjoint : pilots));
    // Pilots are kept in single precision, which holds nothing weaker.
    const auto rank = (modes.values.array() > 1e-12 * modes.values.maxCoeff()).count();
    const matrix inverse_gram =
        gram(modes.vectors.rightCols(rank) *
             modes.values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal());
    return tall ? product(inverse_gram, adjoint) : product(adjoint, inverse_gram);
}

// The channels use no statistics at all. The activity and the error do, to say what that
// estimate shows.
class least_squares final : public estimator
{
public:
    explicit least_squares(system_model model)
        : d_model(std::move(model)),
          d_receiver(d_model.receiver(), d_model.signal_covariance()),
          d_modes(diagonalise(antenna_matrix::of(d_model.prior().covariance()),
                              antenna_matrix::of(d_receiver.noise())))
    {
        const matrix pilots = unpack(d_model.book().values());
        const matrix inverse = pseudo_inverse(pilots);
        pack(inverse, d_inverse);
        d_noise_gain = inverse.rowwise().squaredNorm() / std::pow(d_model.book().unit(), 2);
        d_passed =
            inverse.cwiseProduct(pilots.transpose()).rowwise().sum().real().cwiseMin(1);
        d_powers = d_model.prior().activity().cwiseProduct(d_model.prior().gains());
    }

    void estimate(const rows_view& received,
                  estimate_result& result,
                  frame_evidence& /*evidence*/) override
    {
        allow_interrupt();
        pack(d_receiver.observe(received) / d_model.book().unit(), d_samples);
        kernels::multiply({ d_inverse }, d_samples, d_channels);
        const matrix channels = unpack(d_channels);
        result.channels = channels.cast<std::complex<float>>();
        result.activity = activity(transform_rows(d_modes.to.full(), channels));
        result.error = d_noise_gain.sum() * d_receiver.noise().trace().real() +
                       (d_powers.array() * (1 - d_passed.array())).sum() *
                           d_model.prior().covariance().trace().real();
        result.iterations = 1;
        result.status = solver_status::converged;
    }

private:
    //! Each row is a share of its own channel, in Gaussian noise and leaks from the others.
    Eigen::VectorXf activity(const matrix& seen) const
    {
        const prior& law = d_model.prior();
        const double mean_power = d_powers.mean();
        Eigen::VectorXf chances(seen.rows());
        for (Eigen::Index n = 0; n < seen.rows(); n++) {
            const double passed = d_passed(n);
            double fit = 0;
            for (Eigen::Index m = 0; m < seen.cols() && passed > 1e-12; m++) {
                const double noise = d_noise_gain(n) * d_modes.noise(m) +
                                     passed * (1 - passed) * mean_power * d_modes.signal(m);
                const double snr =
                    passed * passed * law.gains()(n) * d_modes.signal(m) / noise;
                fit += snr / (1 + snr) * std::norm(seen(n, m)) / noise - std::log1p(snr);
            }
            chances(n) = static_cast<float>(
                logistic(logit(law.activity()(n)) + dof(law.field()) * fit));
        }
        return chances;
    }

    system_model d_model;
    linearised_receiver d_receiver;
    mode_basis d_modes;
    planes d_inverse;    //!< of the packed pilots
    vector d_noise_gain; //!< the energy of each row of H^+
    vector d_passed;     //!< the diagonal of H^+ H
    vector d_powers;
    planes d_samples;
    planes d_channels;
};

} // namespace

std::unique_ptr<estimator> make_least_squares(const system_model& model)
{
    return std::make_unique<least_squares>(model);
}

} // namespace gr::jadce
