// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/posterior/beliefs.h"
#include "base/log_odds.h"

#include "linalg/linear_algebra.h"
#include <numeric>

namespace gr::jadce {

void device_belief::update_activity()
{
    activity.resize(log_odds.size());
    std::transform(log_odds.begin(), log_odds.end(), activity.begin(), logistic);
}

void list_audible(const float* powers, int count, double least, device_belief& x)
{
    // With no branch, as nothing predicts who is heard.
    x.audible.resize(count);
    int size = 0;
    for (int n = 0; n < count; n++) {
        x.audible[size] = n;
        size += static_cast<int>(powers[n] > least);
    }
    x.audible.resize(size);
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
    std::vector<int> heard(x.rows());
    int count = 0;
    for (int n = 0; n < x.rows(); n++) {
        heard[count] = n;
        count += static_cast<int>(!(sizes(n) <= inaudible)) *
                 static_cast<int>(basis.energies(n) > 0);
    }
    planes some(count, x.cols());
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

void answer_with_belief(const working_basis& basis,
                        const device_belief& x,
                        planes& scratch,
                        estimate_result& result,
                        frame_evidence& evidence)
{
    to_user_rows(basis, x.mean, scratch, result.channels);
    result.activity = Eigen::VectorXf::Map(x.activity.data(), x.mean.rows());
    result.error = x.error + basis.unheard_power;
    evidence.log_odds = x.log_odds;
}

void answer_with_prior(const system_model& model, estimate_result& result)
{
    const prior& law = model.prior();
    result.channels.setZero(model.devices(), model.antennas());
    result.activity = law.activity().cast<float>();
    result.error = law.activity().dot(law.gains()) * law.covariance().trace().real();
    result.residual = 1;
}

} // namespace gr::jadce
