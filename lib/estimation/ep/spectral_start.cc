// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/ep/spectral_start.h"
#include "base/log_odds.h"
#include "estimation/decoupling/spectral_theory.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_book.h"

namespace gr::jadce {
namespace {

//! The Lanczos recurrence for H^H diag(weights) H, with one column of weights an antenna.
class antenna_lanczos
{
public:
    antenna_lanczos(const system_model& model, const Eigen::ArrayXXf& weights)
        : d_book(model.book()), d_weights(weights)
    {
        random_source random(4);
        d_vectors = random.gaussian(model.devices(), model.antennas(), model.field());
        d_vectors.colwise().normalize();
        d_before = matrix::Zero(model.devices(), model.antennas());
        d_coupling = vector::Zero(model.antennas());
    }

    const matrix& vectors() const { return d_vectors; }
    //! The entry of each tridiagonal matrix between these vectors and those before.
    const vector& coupling() const { return d_coupling; }

    //! Moves to the next vectors, and returns the diagonal entries of the present ones.
    vector advance()
    {
        pack(d_vectors, d_devices);
        kernels::multiply(d_book.normalised(), d_devices, d_samples);
        for (int m = 0; m < d_samples.cols(); m++) {
            Eigen::ArrayXf::Map(d_samples.re(m), d_samples.rows()) *= d_weights.col(m);
            Eigen::ArrayXf::Map(d_samples.im(m), d_samples.rows()) *= d_weights.col(m);
        }
        kernels::multiply_adjoint(d_book.normalised(), d_samples, d_devices);
        matrix next = unpack(d_devices);
        vector diagonal(next.cols());
        for (Eigen::Index m = 0; m < next.cols(); m++) {
            diagonal(m) = d_vectors.col(m).dot(next.col(m)).real();
            next.col(m) -= diagonal(m) * d_vectors.col(m) + d_coupling(m) * d_before.col(m);
            d_coupling(m) = next.col(m).norm();
            next.col(m) /= std::max(d_coupling(m), 1e-30);
        }
        d_before.swap(d_vectors);
        d_vectors.swap(next);
        return diagonal;
    }

private:
    const pilot_book& d_book;
    const Eigen::ArrayXXf& d_weights;
    matrix d_vectors;
    matrix d_before;
    vector d_coupling;
    planes d_devices;
    planes d_samples;
};

//! The top eigenvector for each antenna. The recurrence runs twice, to store no basis.
matrix leading_directions(const system_model& model, const Eigen::ArrayXXf& weights)
{
    const int steps = std::min(32, model.devices());
    std::vector<matrix> tridiagonals(model.antennas(), matrix::Zero(steps, steps));
    antenna_lanczos first(model, weights);
    for (int i = 0; i < steps; i++) {
        const vector diagonal = first.advance();
        for (int m = 0; m < model.antennas(); m++) {
            tridiagonals[m](i, i) = diagonal(m);
            if (i + 1 < steps) {
                tridiagonals[m](i + 1, i) = tridiagonals[m](i, i + 1) = first.coupling()(m);
            }
        }
    }
    matrix mixes(model.antennas(), steps);
    for (int m = 0; m < model.antennas(); m++) {
        mixes.row(m) = decompose(tridiagonals[m]).vectors.col(steps - 1);
    }
    matrix directions = matrix::Zero(model.devices(), model.antennas());
    antenna_lanczos second(model, weights);
    for (int i = 0; i < steps; i++) {
        directions += second.vectors() * mixes.col(i).asDiagonal();
        second.advance();
    }
    return directions;
}

//! Each antenna has a phase of its own. This turns them to agree with the covariance.
void align_antennas(const matrix& covariance, matrix& x)
{
    for (Eigen::Index m = 1; m < x.cols(); m++) {
        std::complex<double> agreement = 0;
        for (Eigen::Index k = 0; k < m; k++) {
            agreement += covariance(m, k) / covariance.trace() * x.col(m).dot(x.col(k));
        }
        if (std::abs(agreement) > 0) {
            x.col(m) *= agreement / std::abs(agreement);
        }
    }
}

//! Turns `count` columns together to the phase that the prior likes best.
void turn_to_prior(
    const system_model& model, const matrix& noise, int first, int count, matrix& r)
{
    const prior& law = model.prior();
    const vector gains = law.gains().cwiseProduct(model.book().norms().cwiseAbs2());
    const bool real = model.field() == number_field::real;
    // An odd number falls between the symmetries of a constellation, and so sees more.
    const int phases = real ? 2 : 15;
    matrix turned = r;
    double best = -HUGE_VAL;
    for (int i = 0; i < phases; i++) {
        const vector ratios = law.posterior(turned, noise, gains).log_ratio;
        double fit = 0;
        for (int n = 0; n < model.devices(); n++) {
            const double activity = law.activity()(n);
            fit += activity < 1 ? softplus(logit(activity) + ratios(n)) : ratios(n);
        }
        if (fit > best) {
            best = fit;
            r = turned;
        }
        turned.middleCols(first, count) *= real ? -1 : std::polar(1.0, 2 * M_PI / phases);
    }
}

} // namespace

first_belief spectral_start(const system_model& model, const rows_view& received)
{
    const prior& law = model.prior();
    const matrix signal = model.signal_covariance();
    Eigen::ArrayXXd powers = received.cast<std::complex<double>>().cwiseAbs2();
    for (int m = 0; m < model.antennas(); m++) {
        powers.col(m) /= std::max(powers.col(m).mean(), 1e-300);
    }
    const Eigen::ArrayXXf weights =
        (1 - 1 / (1 + spectral_trust(model) * (powers - 1))).cast<float>();

    // Rows are scaled by the norms of their pilots until the end.
    const double overlap = spectral_overlap(model);
    const vector energies = model.length() * signal.diagonal().real();
    matrix r = leading_directions(model, weights);
    for (int m = 0; m < model.antennas(); m++) {
        r.col(m) *= std::sqrt(energies(m) / overlap) / std::max(r.col(m).norm(), 1e-30);
    }
    align_antennas(law.covariance(), r);
    if (!law.is_gaussian() && energies.sum() > 0) {
        const vector spread =
            (1 / overlap - 1) / model.devices() * energies.cwiseMax(1e-9 * energies.sum());
        const int count =
            antenna_matrix::of(law.covariance()).is_diagonal() ? 1 : model.antennas();
        for (int first = 0; first < model.antennas(); first += count) {
            turn_to_prior(
                model, antenna_matrix::of_diagonal(spread).full(), first, count, r);
        }
    }
    const vector& norms = model.book().norms();
    const vector factors = (norms.array() > 0).select(overlap / norms.array(), 0);
    return { factors.asDiagonal() * r, 1 - overlap };
}

} // namespace gr::jadce
