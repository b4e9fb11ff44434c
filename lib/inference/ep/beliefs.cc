// SPDX-License-Identifier: GPL-3.0-or-later
#include "inference/ep/beliefs.h"
#include "base/linear_algebra.h"
#include "base/log_odds.h"
#include "inference/ep/spectral_start.h"
#include <numeric>

namespace gr::jadce {

void first_guess(const system_model& model,
                 const working_basis& basis,
                 const rows_view& received,
                 device_belief& x)
{
    x.mean.resize(model.columns().rows(), model.antennas());
    x.mean.clear();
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
    transform(1 / std::sqrt(typical) * basis.from, x, scratch);
    const Eigen::VectorXf factors =
        (typical * inverse_energies(basis)).cwiseSqrt().cast<float>();
    out.resize(x.rows(), x.cols());
    for (int n = 0; n < x.rows(); n++) {
        for (int m = 0; m < x.cols(); m++) {
            out(n, m) = factors(n) * scratch.get(n, m);
        }
    }
}

} // namespace gr::jadce
