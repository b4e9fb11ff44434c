// SPDX-License-Identifier: GPL-3.0-or-later
#include "inference/baselines/covariance_fit.h"
#include "base/linear_algebra.h"
#include "base/log_odds.h"
#include "model/pilots/pilot_book.h"

namespace gr::jadce {
namespace {

//! Column m of the frame is Gaussian with covariance snr(m) H diag(powers) H^H + I.
class covariance_fit
{
public:
    covariance_fit(const system_model& model, const working_basis& basis, const belief& y)
        : d_basis(basis),
          d_dof(dof(model.field())),
          d_prior_odds(prior_log_odds(model)),
          d_log_odds(d_prior_odds),
          d_powers(vector::Zero(model.devices()))
    {
        const pilot_book& book = model.book();
        d_pilots = unpack(book.values());
        d_pilots *= (book.unit() * inverse_energies(basis).cwiseSqrt()).asDiagonal();
        const mode_basis modes =
            diagonalise(square::of_diagonal(basis.signal), y.covariance);
        const square deviation = square::of_diagonal(modes.noise.cwiseSqrt());
        d_from = modes.from * deviation;
        d_snr = modes.snr();
        d_frame = transform_rows((deviation.inverse() * modes.to).full(), unpack(y.mean));

        // The descent needs one covariance for all modes. Scaled to equal signal they
        // differ only in noise, so those that noise rules are left out, and the rest share
        // its mean.
        const double load =
            basis.load * basis.prior_covariance.trace() / basis.signal.sum();
        std::vector<int> kept;
        double noise = 0;
        for (int m = 0; m < d_snr.size(); m++) {
            if (d_snr(m) > 0 && (load * d_snr(m) > 1 || d_snr(m) > d_snr.maxCoeff() / 4)) {
                kept.push_back(m);
                noise += 1 / d_snr(m);
            }
        }
        d_snapshots = (d_frame(Eigen::all, kept) *
                       d_snr(kept).cwiseSqrt().cwiseInverse().asDiagonal())
                          .adjoint();
        d_noise = kept.empty()
                      ? 1
                      : std::max(noise / static_cast<double>(kept.size()), 1e-9 * load);
    }

    //! One pass of maximum likelihood. Returns the relative squared change of the powers.
    double likelihood_sweep(const checkpoint& check)
    {
        const vector before = d_powers;
        sweep(check);
        return (d_powers - before).squaredNorm() / std::max(d_powers.squaredNorm(), 1e-300);
    }

    //! The linear MMSE estimate, with each power at its posterior mean.
    void conclude(device_belief& x) const
    {
        x.log_odds = d_log_odds;
        x.activity.resize(d_log_odds.size());
        std::transform(d_log_odds.begin(), d_log_odds.end(), x.activity.begin(), logistic);
        const vector powers = d_basis.strength.cwiseProduct(
            Eigen::VectorXf::Map(x.activity.data(), d_powers.size()).cast<double>());

        const eigensystem spread = decompose(signal_covariance(powers));
        const Eigen::ArrayXXd gains =
            variances_of(spread).inverse().rowwise() * d_snr.transpose().array();
        const matrix reach =
            powers.asDiagonal() * product(d_pilots.adjoint(), spread.vectors);
        const matrix seen = product(spread.vectors.adjoint(), d_frame).array() * gains;
        pack(transform_rows(d_from.full(), product(reach, seen)), x.mean);

        const vector user_scale = inverse_energies(d_basis);
        const vector explained =
            (reach.cwiseAbs2().array().colwise() * user_scale.array()).colwise().sum();
        const vector left =
            powers.dot(user_scale) - (gains.colwise() * explained.array()).colwise().sum();
        x.error = (d_basis.from * d_from)
                      .around(square::of_diagonal(d_snr.cwiseProduct(left.cwiseMax(0))))
                      .trace();
    }

private:
    matrix signal_covariance(const vector& powers) const
    {
        return gram(d_pilots * powers.cwiseSqrt().asDiagonal());
    }

    Eigen::ArrayXXd variances_of(const eigensystem& spread) const
    {
        return 1 + spread.values.cwiseMax(0).lazyProduct(d_snr.transpose()).array();
    }

    //! Visits each device, and gives it its likeliest power.
    void sweep(const checkpoint& check)
    {
        // A fresh inverse for each sweep keeps rounding in the updates from adding up.
        matrix precision = signal_covariance(d_powers);
        precision.diagonal().array() += d_noise;
        precision = inverse(precision);
        const auto snapshots = static_cast<double>(d_snapshots.rows());
        Eigen::VectorXcd filter(d_pilots.rows());
        for (int n = 0; n < d_powers.size() && snapshots > 0; n++) {
            if (n % 64 == 0) {
                check();
            }
            filter.noalias() = precision * d_pilots.col(n);
            const double reach = d_pilots.col(n).dot(filter).real();
            const double strength = d_basis.strength(n);
            if (!(reach > 0 && strength > 0)) {
                continue;
            }
            // What the device's matched filter hears, and would hear of the others alone.
            const double heard =
                (d_snapshots * filter).squaredNorm() / (snapshots * reach * reach);
            const double others = std::max(1 / reach - d_powers(n), d_noise);
            d_log_odds[n] =
                d_prior_odds[n] +
                static_cast<float>(d_dof * snapshots *
                                   (heard / others * strength / (strength + others) -
                                    std::log1p(strength / others)));

            const double step = std::max(heard - others, 0.0) - d_powers(n);
            if (std::abs(step) * reach > 1e-4) {
                const double shrink = std::max(1 + step * reach, d_noise * reach);
                precision.noalias() -= (step / shrink * filter) * filter.adjoint();
                d_powers(n) += step;
            }
        }
    }

    const working_basis& d_basis;
    double d_dof;
    std::vector<float> d_prior_odds;
    std::vector<float> d_log_odds;
    vector d_powers;
    matrix d_pilots;
    square d_from;
    vector d_snr;
    matrix d_frame;
    matrix d_snapshots;
    double d_noise = 1;
};

} // namespace

void fit_covariance_alone(const system_model& model,
                          const working_basis& basis,
                          const belief& y,
                          const solver_options& options,
                          const checkpoint& check,
                          device_belief& x,
                          estimate_result& result)
{
    covariance_fit fit(model, basis, y);
    result.status = solver_status::max_iterations;
    for (int done = 0; done < options.max_iterations; done++) {
        result.iterations = done + 1;
        if (fit.likelihood_sweep(check) < options.tolerance) {
            result.status = solver_status::converged;
            break;
        }
    }
    fit.conclude(x);
}

} // namespace gr::jadce
