// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/posterior/beliefs.h"
#include "base/log_odds.h"
#include "estimation/ep/spectral_start.h"
#include "linalg/linear_algebra.h"
#include <numeric>

namespace gr::jadce {

void first_guess(const system_model& model,
                 const working_basis& basis,
                 const rows_view& received,
                 device_belief& x)
{
    x.listed = {};
    x.mean.zero(model.columns().rows(), model.antennas());
    x.covariance = basis.prior_covariance;
    x.audible.clear();
    x.error = basis.power - basis.unheard_power;
    if (model.receiver().hides_phase()) {
        const first_belief start = spectral_start(model, received);
        pack(transform_rows(basis.to.full(),
                            basis.energies.cwiseSqrt().asDiagonal() * start.mean),
             x.mean);
        x.covariance = start.variance * x.covariance;
        x.audible.resize(model.devices());
        std::iota(x.audible.begin(), x.audible.end(), 0);
    }
}

void device_belief::update_activity()
{
    activity.resize(log_odds.size());
    std::transform(log_odds.begin(), log_odds.end(), activity.begin(), logistic);
}

void list_audible(const float* powers, int count, double least, device_belief& x)
{
    x.audible.clear();
    for (int n = 0; n < count; n++) {
        if (powers[n] > least) {
            x.audible.push_back(n);
        }
    }
}

void scale_rows(const Eigen::Ref<const Eigen::ArrayXXf>& factors, planes& values)
{
    for (int m = 0; m < values.cols(); m++) {
        Eigen::ArrayXf::Map(values.re(m), values.rows()) *= factors.col(m % factors.cols());
        Eigen::ArrayXf::Map(values.im(m), values.rows()) *= factors.col(m % factors.cols());
    }
}

vector inverse_energies(const working_basis& basis)
{
    return (basis.energies.array() > 0).select(basis.energies.cwiseInverse(), 0);
}

void to_user_rows(const working_basis& basis, const planes& x, planes& scratch, rows& out)
{
    // The mean norm goes in first, so that no step leaves the range of a float.
    const double typical = basis.energies.mean();
    Eigen::ArrayXf sizes = Eigen::ArrayXf::Zero(x.rows());
    for (int m = 0; m < x.cols(); m++) {
        sizes += Eigen::ArrayXf::Map(x.re(m), x.rows()).abs() +
                 Eigen::ArrayXf::Map(x.im(m), x.rows()).abs();
    }
    // Most rows are 120 dB under both the noise and the largest, and count as zero.
    const float inaudible = 1e-6F * std::min(1.0F, sizes.maxCoeff());
    std::vector<int> heard;
    for (int n = 0; n < x.rows(); n++) {
        if (!(sizes(n) <= inaudible) && basis.energies(n) > 0) {
            heard.push_back(n);
        }
    }
    planes some(static_cast<int>(heard.size()), x.cols());
    for (int m = 0; m < x.cols(); m++) {
        for (int i = 0; i < some.rows(); i++) {
            some.set(i, m, x.get(heard[i], m));
        }
    }
    transform(1 / std::sqrt(typical) * basis.from, some, scratch);
    out.setZero(x.rows(), x.cols());
    for (int i = 0; i < some.rows(); i++) {
        const auto factor =
            static_cast<float>(std::sqrt(typical / basis.energies(heard[i])));
        for (int m = 0; m < x.cols(); m++) {
            out(heard[i], m) = factor * scratch.get(i, m);
        }
    }
}

} // namespace gr::jadce
