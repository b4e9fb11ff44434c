// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sampling.h"
#include "linalg/linear_algebra.h"
#include "model/entrywise.h"
#include <gnuradio/jadce/magnitude_receiver.h>
#include <optional>
#include <unsupported/Eigen/SpecialFunctions>

namespace gr::jadce {
namespace {

//! A Gaussian given its modulus: the phase is von Mises, or the sign is a biased coin.
entry_moments given_modulus(double modulus,
                            std::complex<double> mean,
                            double variance,
                            number_field field)
{
    const double length = std::sqrt(std::norm(mean));
    const double concentration = 2 * dof(field) * modulus * length / variance;
    double log_mass = -dof(field) * std::pow(modulus - length, 2) / variance;
    double resultant = 0;
    double spread = 0; // 1 - resultant^2, without the cancellation
    if (field == number_field::real) {
        const double odds = std::exp(-2 * concentration);
        resultant = std::tanh(concentration);
        spread = 4 * odds / std::pow(1 + odds, 2);
        log_mass += std::log1p(odds) - std::log(2 * M_PI * variance) / 2;
    } else {
        const double bessel = Eigen::numext::bessel_i0e(concentration);
        resultant = Eigen::numext::bessel_i1e(concentration) / bessel;
        spread = concentration > 1e7 ? 1 / concentration : 1 - resultant * resultant;
        // A modulus of exactly 0 has no density, and must not make the sum infinite.
        log_mass +=
            std::log(2 * bessel * std::max(modulus, 1e-9 * std::sqrt(variance)) / variance);
    }
    return { length > 0 ? modulus * resultant / length * mean : 0,
             modulus * modulus * spread,
             log_mass };
}

/*!
 * Strong correlation lets EP lock on to a common phase for which there is no evidence. That
 * phase meets the belief only through t = pull^H u, where pull = covariance^-1 mean, so it
 * is von Mises given |t|, and the exact E[t] is real and bounded by way of E|t|^2. This
 * holds the posterior to that bound, and adds what its mean gives up to `spread`.
 */
void release_common_phase(const Eigen::VectorXcd& pull,
                          const matrix& covariance,
                          number_field field,
                          Eigen::VectorXcd& mean,
                          matrix& spread)
{
    const std::complex<double> along = pull.dot(mean);
    double power = std::norm(along);
    for (Eigen::Index m = 0; m < mean.size(); m++) {
        power += (pull.dot(covariance.col(m)) * pull(m)).real();
    }
    const double bound =
        given_modulus(std::sqrt(std::max(power, 0.0)), 1, 1, field).mean.real();
    const double length = std::abs(along);
    const std::complex<double> factor =
        length > 0 ? std::min(1.0, bound / length) * std::conj(along) / length : 0;
    for (Eigen::Index m = 0; m < mean.size(); m++) {
        spread.col(m) += (1 - std::norm(factor)) * std::conj(mean(m)) * mean;
    }
    mean *= factor;
}

//! Sums over every choice of signs in a real row, where that is cheap.
class sign_listing
{
public:
    static constexpr int most_entries = 6;

    explicit sign_listing(const matrix& covariance)
        : d_signs(1 << covariance.rows(), covariance.rows())
    {
        const cholesky_factor factor = cholesky(covariance);
        d_whiten = factor.inverse_root.real().transpose();
        d_log_volume =
            (factor.log_det + static_cast<double>(covariance.rows()) * std::log(2 * M_PI)) /
            2;
        for (int choice = 0; choice < d_signs.rows(); choice++) {
            for (int m = 0; m < d_signs.cols(); m++) {
                d_signs(choice, m) = (choice >> m) % 2 == 0 ? 1 : -1;
            }
        }
    }

    //! Moves the mean to the posterior's, adds its covariance, and returns log p(moduli).
    double update(const vector& moduli, Eigen::VectorXcd& mean, matrix& spread)
    {
        d_offsets = d_signs * moduli.asDiagonal();
        d_offsets.rowwise() -= mean.real().transpose();
        d_weights = -d_offsets.lazyProduct(d_whiten).rowwise().squaredNorm() / 2;
        const double log_mass = normalise_log_weights(d_weights);
        for (Eigen::Index i = 0; i < mean.size(); i++) {
            const double move = (d_weights * d_offsets.col(i).array()).sum();
            mean(i) += move;
            d_offsets.col(i).array() = (d_offsets.col(i).array() - move) * d_weights.sqrt();
        }
        spread.real() += d_offsets.transpose().lazyProduct(d_offsets);
        return log_mass - d_log_volume;
    }

private:
    Eigen::MatrixXd d_signs;
    Eigen::MatrixXd d_whiten;
    double d_log_volume = 0;
    Eigen::MatrixXd d_offsets;
    Eigen::ArrayXd d_weights;
};

struct modulus_average {
    double curvature = 0;
    double entropy = 0;
};

//! Averages over the modulus, for a known part of this length and an unknown one of
//! variance 1.
modulus_average average_over_modulus(double length, number_field field)
{
    constexpr int nodes = 64;
    constexpr double reach = 7;
    const double low = std::max(0.0, length - reach);
    const double width = length + reach - low;
    // The complex density starts from 0 with a corner, which squaring the node rounds off.
    const double power = low > 0 ? 1 : 2 * dof(field);
    modulus_average sum;
    for (int node = 0; node < nodes; node++) {
        const double t = (node + 0.5) / nodes;
        const double offset = width * std::pow(t, power);
        const entry_moments seen = given_modulus(low + offset, length, 1, field);
        const double weight = std::exp(seen.log_mass) * power * offset / (t * nodes);
        sum.curvature += weight * std::norm(seen.mean - length);
        sum.entropy -= weight * seen.log_mass;
    }
    return sum;
}

//! Averages over the known part too, on a logarithmic grid, as the SNR may be any.
modulus_average average_modulus(double known, double unknown, number_field field)
{
    modulus_average sum;
    double mass = 0;
    for (int node = -80; node <= 10; node++) {
        const double antenna_matrix = std::exp(0.4 * node);
        const double weight =
            std::pow(antenna_matrix * std::exp(-antenna_matrix), dof(field));
        const modulus_average each =
            average_over_modulus(std::sqrt(antenna_matrix * known / unknown), field);
        sum.curvature += weight * each.curvature;
        sum.entropy += weight * each.entropy;
        mass += weight;
    }
    return { sum.curvature / (mass * unknown), sum.entropy / mass + std::log(unknown) / 2 };
}

} // namespace

magnitude_receiver::magnitude_receiver(covariance_arg noise) : receiver(std::move(noise)) {}

std::unique_ptr<receiver> magnitude_receiver::at_antenna(int antenna) const
{
    return std::make_unique<magnitude_receiver>(noise()(antenna, antenna).real());
}

std::unique_ptr<receiver> magnitude_receiver::clone() const
{
    return std::make_unique<magnitude_receiver>(*this);
}

void magnitude_receiver::convert(matrix& samples) const
{
    for (auto& value : samples.reshaped()) {
        value = std::abs(value);
    }
}

receiver_posterior magnitude_receiver::posterior(const matrix& y,
                                                 const matrix& mean,
                                                 const matrix& covariance) const
{
    const matrix total = covariance + noise();
    const matrix precision = inverse(total);
    const matrix pulls = transform_rows(precision, mean);
    entrywise_posterior entries(total, field());
    matrix moved(y.rows(), y.cols());
    matrix spread = matrix::Zero(y.cols(), entries.covariance().cols());
    vector log_partition(y.rows());
    std::optional<sign_listing> signs;
    if (field() == number_field::real && !entries.is_diagonal() &&
        antennas() <= sign_listing::most_entries) {
        signs.emplace(total);
    }
    Eigen::VectorXcd row;
    vector moduli;
    for (Eigen::Index l = 0; l < y.rows(); l++) {
        row = mean.row(l);
        moduli = y.row(l).cwiseAbs2().cwiseSqrt();
        if (signs) {
            log_partition(l) = signs->update(moduli, row, spread);
        } else {
            log_partition(l) =
                entries.update(row, [&](int m, std::complex<double> at, double variance) {
                    return given_modulus(moduli(m), at, variance, field());
                });
            spread += entries.covariance();
            if (!entries.is_diagonal()) {
                release_common_phase(
                    pulls.row(l), entries.covariance(), field(), row, spread);
            }
        }
        moved.row(l) = row.transpose() - mean.row(l);
    }
    spread /= static_cast<double>(y.rows());
    if (entries.is_diagonal()) {
        spread = matrix(spread.col(0).asDiagonal());
    }
    return { transform_rows(precision, moved),
             hermitian_part(precision - product(precision, product(spread, precision))),
             log_partition };
}

// The mean curvature equals the covariance of the score, which unlike a sampled curvature
// stays positive when almost nothing is known.
receiver_average magnitude_receiver::average(const matrix& signal,
                                             const matrix& error) const
{
    const matrix known = signal - error;
    const matrix unknown = error + noise();
    if (!entrywise_posterior(unknown, field()).is_diagonal() ||
        !entrywise_posterior(signal + noise(), field()).is_diagonal()) {
        random_source random(2);
        const int count = draws_for(antennas());
        const matrix mean = matched_gaussian(random, count, known, field());
        const receiver_posterior seen = posterior(
            mean + matched_gaussian(random, count, unknown, field()), mean, error);
        return { scatter(seen.score, vector::Constant(count, 1.0 / count)),
                 -seen.log_partition.mean() };
    }
    receiver_average total{ matrix::Zero(antennas(), antennas()) };
    modulus_average each;
    for (int m = 0; m < antennas(); m++) {
        if (m == 0 || known(m, m) != known(m - 1, m - 1) ||
            unknown(m, m) != unknown(m - 1, m - 1)) {
            each = average_modulus(
                std::max(0.0, known(m, m).real()), unknown(m, m).real(), field());
        }
        total.curvature(m, m) = each.curvature;
        total.entropy += each.entropy;
    }
    return total;
}

} // namespace gr::jadce
