// SPDX-License-Identifier: GPL-3.0-or-later
#include "inference/ep/twins.h"
#include "base/linear_algebra.h"
#include "base/log_odds.h"
#include "model/pilots/twin_pilots.h"

namespace gr::jadce {
namespace {

constexpr std::size_t largest_group = 8;

class twin_splitter
{
public:
    twin_splitter(const system_model& model, const working_basis& basis, const belief& r)
        : d_model(model),
          d_basis(basis),
          d_r(r),
          d_modes(diagonalise(square::of_diagonal(basis.signal), r.covariance)),
          d_to(d_modes.to.full()),
          d_from(d_modes.from.full()),
          d_weights((basis.from * d_modes.from).full().colwise().squaredNorm())
    {
    }

    void split(const twin_group& group, device_belief& x) const
    {
        const int first = group.devices.front();
        Eigen::ArrayXcd sum = in_modes(d_r.mean, first);
        for (std::size_t j = 1; j < group.devices.size(); j++) {
            sum += group.turns[j] * in_modes(x.mean, group.devices[j]);
        }
        const Eigen::ArrayXd power = sum.abs2();

        // Bit j of a subset says that twin j spoke.
        const int subsets = 1 << group.devices.size();
        Eigen::ArrayXd chances = Eigen::ArrayXd::Zero(subsets);
        Eigen::ArrayXXd precisions(sum.size(), subsets);
        for (int subset = 0; subset < subsets; subset++) {
            double strength = 0;
            for (std::size_t j = 0; j < group.devices.size(); j++) {
                const double odds = logit(d_model.prior().activity()(group.devices[j]));
                chances(subset) -= softplus(spoke(subset, j) ? -odds : odds);
                strength += spoke(subset, j) ? d_basis.strength(group.devices[j]) : 0;
            }
            precisions.col(subset) =
                (strength * d_modes.signal + d_modes.noise).cwiseInverse();
            chances(subset) +=
                dof(d_model.field()) *
                (precisions.col(subset).log() - power * precisions.col(subset)).sum();
        }
        chances = (chances - chances.maxCoeff()).exp();
        chances /= chances.sum();

        for (std::size_t j = 0; j < group.devices.size(); j++) {
            const int n = group.devices[j];
            const Eigen::ArrayXd own = d_basis.strength(n) * d_modes.signal;
            Eigen::ArrayXd share = 0 * own;
            Eigen::ArrayXd moment = share;
            double active = 0;
            for (int subset = 0; subset < subsets; subset++) {
                const double chance = spoke(subset, j) ? chances(subset) : 0;
                const Eigen::ArrayXd part = own * precisions.col(subset);
                active += chance;
                share += chance * part;
                moment += chance * (own * (1 - part) + part.square() * power);
            }
            const Eigen::ArrayXd variance = moment - share.square() * power;
            x.error += (d_weights * (variance - variance_alone(n, x.activity[n]))).sum() /
                       d_basis.energies(n);
            x.activity[n] = static_cast<float>(std::min(active, 1.0));
            x.log_odds[n] = static_cast<float>(logit(std::min(active, 1.0)));
            const matrix mean =
                product(d_from, std::conj(group.turns[j]) * (share * sum).matrix());
            for (int m = 0; m < mean.size(); m++) {
                x.mean.set(n, m, std::complex<float>(mean(m)));
            }
        }
    }

private:
    static bool spoke(int subset, std::size_t twin) { return ((subset >> twin) & 1) != 0; }

    Eigen::ArrayXcd in_modes(const planes& values, int n) const
    {
        matrix row(values.cols(), 1);
        for (int m = 0; m < values.cols(); m++) {
            row(m) = values.get(n, m);
        }
        return product(d_to, row);
    }

    //! What the denoiser has counted for this device already.
    Eigen::ArrayXd variance_alone(int n, double active) const
    {
        const Eigen::ArrayXd snr = d_basis.strength(n) * d_modes.snr();
        const Eigen::ArrayXd shrink = snr / (1 + snr);
        return active * shrink *
               (d_modes.noise.array() +
                (1 - active) * shrink * in_modes(d_r.mean, n).abs2());
    }

    const system_model& d_model;
    const working_basis& d_basis;
    const belief& d_r;
    mode_basis d_modes;
    matrix d_to;
    matrix d_from;
    Eigen::ArrayXd d_weights;
};

} // namespace

void share_among_twins(const system_model& model,
                       const working_basis& basis,
                       const belief& r,
                       device_belief& x)
{
    if (!basis.spike_slab || model.book().twins().empty()) {
        return;
    }
    const twin_splitter splitter(model, basis, r);
    for (const twin_group& group : model.book().twins()) {
        const auto is_heard = [&](int n) { return x.activity[n] > 1e-4; };
        if (group.devices.size() <= largest_group &&
            std::any_of(group.devices.begin(), group.devices.end(), is_heard)) {
            splitter.split(group, x);
        }
    }
}

} // namespace gr::jadce
