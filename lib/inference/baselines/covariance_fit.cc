// SPDX-License-Identifier: GPL-3.0-or-later
#include "inference/baselines/covariance_fit.h"
#include "base/linear_algebra.h"
#include "base/log_odds.h"
#include "model/pilots/pilot_book.h"

namespace gr::jadce {
namespace {

constexpr int likelihood_sweeps = 8;
constexpr int posterior_sweeps = 8;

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
        sweep(check, [](int /*device*/, double /*power*/, double best) { return best; });
        return (d_powers - before).squaredNorm() / std::max(d_powers.squaredNorm(), 1e-300);
    }

    //! One pass that draws each power towards its posterior mean: its gain, or nothing.
    void posterior_sweep(const checkpoint& check)
    {
        sweep(check, [&](int n, double power, double /*best*/) {
            return (power + d_basis.strength(n) * logistic(d_log_odds[n])) / 2;
        });
    }

    const std::vector<float>& log_odds() const { return d_log_odds; }

    //! The exact log-probability of the frame and the devices above even odds, up to a
    //! constant.
    double score(const std::vector<float>& log_odds) const
    {
        vector powers = vector::Zero(d_powers.size());
        double total = 0;
        for (int n = 0; n < powers.size(); n++) {
            const bool active = log_odds[n] > 0;
            powers(n) = active ? d_basis.strength(n) : 0;
            total -= softplus(active ? -d_prior_odds[n] : d_prior_odds[n]);
        }
        const eigensystem spread = decompose(signal_covariance(powers));
        const Eigen::ArrayXXd variances = variances_of(spread);
        const Eigen::ArrayXXd seen = product(spread.vectors.adjoint(), d_frame).cwiseAbs2();
        return total - d_dof * (seen / variances + variances.log()).sum();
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

    //! Visits each device, and sets its power to choose(device, power, likeliest power).
    template <typename Choose>
    void sweep(const checkpoint& check, Choose choose)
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

            const double step =
                choose(n, d_powers(n), std::max(heard - others, 0.0)) - d_powers(n);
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

bool is_overloaded(const system_model& model,
                   const working_basis& basis,
                   const device_belief& x,
                   bool converged)
{
    const double length = model.length();
    const bool affordable = length * length * model.devices() <= 1 << 27;
    const auto useful_modes =
        (basis.load * basis.prior_covariance.diagonal().array() > 1).count();
    if (!basis.spike_slab || !affordable ||
        static_cast<double>(useful_modes) < std::max(length / 4, 4.0)) {
        return false;
    }
    const double active = Eigen::VectorXf::Map(x.activity.data(), model.devices()).sum();
    return active > (converged ? 0.9 : 0.6) * length && active < 0.9 * model.devices();
}

void relieve_overload(const system_model& model,
                      const working_basis& basis,
                      const belief& y,
                      const checkpoint& check,
                      bool astray,
                      device_belief& x)
{
    covariance_fit fit(model, basis, y);
    for (int i = 0; i < likelihood_sweeps; i++) {
        fit.likelihood_sweep(check);
    }
    for (int i = 0; i < posterior_sweeps; i++) {
        fit.posterior_sweep(check);
    }
    if (astray || fit.score(fit.log_odds()) >= fit.score(x.log_odds)) {
        fit.conclude(x);
    }
}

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
