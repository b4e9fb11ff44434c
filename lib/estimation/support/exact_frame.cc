// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/exact_frame.h"
#include "base/log_odds.h"
#include "linalg/linear_algebra.h"
#include "model/priors/power_spread.h"
#include <numeric>

namespace gr::jadce {
namespace {

// Each class needs matrices of its own. A prior variance that is 1 dB off, as at the edge
// of a class, raises a linear estimate's error by 0.06 dB at worst.
constexpr double class_width = 1.6;
// The SNR of what may be left out: an antenna mode, or all of the channel's weakest modes.
constexpr double negligible_snr = 0.01;
// Stands in for a certainty, so that differences of odds keep their digits.
constexpr double sure_odds = 1e6;

} // namespace

exact_frame::exact_frame(const system_model& given,
                         const working_basis& coordinates,
                         const belief& seen)
    : model(given), basis(coordinates)
{
    devices = model.devices();
    dof = jadce::dof(model.field());
    log_volume = dof * model.length() * seen.covariance.log_det();
    levels = spread_levels(model.prior().spread_db());
    const mode_basis modes =
        diagonalise(antenna_matrix::of_diagonal(basis.signal), seen.covariance);
    const vector unsorted = modes.snr();
    std::vector<int> order(unsorted.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
        return unsorted(a) > unsorted(b);
    });
    const antenna_matrix deviation = antenna_matrix::of_diagonal(modes.noise.cwiseSqrt());
    to_working = (modes.from * deviation).full()(Eigen::indexing::all, order);
    const matrix from_working =
        (deviation.inverse() * modes.to).full()(order, Eigen::indexing::all);
    to_user = product(basis.from.full(), to_working);
    weights = to_user.colwise().squaredNorm();
    y = transform_rows(from_working, unpack(seen.mean));

    const vector snr = unsorted(order);
    const double peak = basis.strength.maxCoeff() * levels.maxCoeff();
    const double faintest = negligible_snr * std::min(1 / peak, snr(0));
    int first = 0;
    while (first < snr.size() && snr(first) > faintest) {
        const auto count = static_cast<int>(
            (snr.tail(snr.size() - first).array() * class_width > snr(first)).count());
        classes.push_back({ snr.segment(first, count).mean(), first, count });
        first += count;
    }
    unclassed_power = snr.cwiseProduct(weights).tail(snr.size() - first).sum();
    rank = model.columns().response().modes_down_to(
        std::clamp(negligible_snr / (peak * snr(0) + 1e-30), 1e-12, negligible_snr));
}

hypothesis exact_frame::suppose(int device, const delay_cfo& at) const
{
    hypothesis made;
    made.device = device;
    made.level = static_cast<int>(levels.size()) - 1;
    move(made, at);
    return made;
}

void exact_frame::move(hypothesis& supposed, const delay_cfo& to) const
{
    supposed.at = to;
    supposed.columns = std::sqrt(basis.strength(supposed.device)) *
                       model.columns().signature(supposed.device, to, rank);
}

double exact_frame::prior_odds(const hypothesis& supposed) const
{
    return std::clamp(
               logit(model.prior().activity()(supposed.device)), -sure_odds, sure_odds) +
           supposed.log_share;
}

vector exact_frame::user_energies(const matrix& modes) const
{
    return transform_rows(to_user, modes).rowwise().squaredNorm();
}

} // namespace gr::jadce
