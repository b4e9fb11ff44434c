// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/cfar_threshold.h"
#include "base/log_odds.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_rotation.h"

namespace gr::jadce {
namespace {

//! Whether the pilots' energy lies in far fewer directions than that of IID ones.
bool is_ill_conditioned(const pilot_book& book)
{
    if (book.looks_iid()) {
        return false;
    }
    const vector& spectrum = book.rotation().spectrum;
    const double directions = std::pow(spectrum.sum(), 2) / spectrum.squaredNorm();
    return directions * (1.0 / book.length() + 1.0 / book.heard()) < 0.7;
}

// With few directions to spare, the noise differs from device to device, and those with
// more of it raise most of the false alarms. The silent devices of the frame show by how
// much.
noise_spread measure_spread(const population& devices, const frame_evidence& evidence)
{
    const system_model& model = devices.model();
    const double half = dof(model.field());
    const Eigen::ArrayXd unit_snr =
        diagonalise(antenna_matrix::of_diagonal(devices.basis().signal), evidence.noise)
            .snr();
    // Devices with just the expected noise steady the estimate where there are few.
    constexpr double pseudo_count = 30;
    double count = pseudo_count;
    double first = pseudo_count;
    double second = pseudo_count;
    for (int n = 0; n < model.devices(); n++) {
        const double noise =
            evidence.noise_factors.size() > 0 ? evidence.noise_factors(n) : 1;
        const Eigen::ArrayXd snr = devices.basis().strength(n) / noise * unit_snr;
        const Eigen::ArrayXd shrink = snr / (1 + snr);
        const double prior_odds = logit(model.prior().activity()(n));
        if (shrink.sum() < 0.01 || std::abs(prior_odds) > 100) {
            continue;
        }
        const double silent = logistic(-evidence.log_odds[n]);
        const double level =
            ((evidence.log_odds[n] - prior_odds) / half + snr.log1p().sum()) / shrink.sum();
        count += silent;
        first += silent * level;
        second += silent * level * level /
                  (1 + shrink.square().sum() / (half * std::pow(shrink.sum(), 2)));
    }
    return { first / count, std::log(second * count / (first * first)) };
}

} // namespace

double cfar_threshold(const population& devices,
                      const frame_evidence& evidence,
                      double false_alarm_rate)
{
    const system_model& model = devices.model();
    const auto active = std::count_if(evidence.log_odds.begin(),
                                      evidence.log_odds.end(),
                                      [](float odds) { return odds > 0; });
    const bool crowded = model.length() - active < 48;
    const bool uneven =
        devices.basis().spike_slab && (crowded || is_ill_conditioned(model.book()));
    return devices.threshold_for(evidence.noise,
                                 false_alarm_rate,
                                 uneven ? measure_spread(devices, evidence)
                                        : noise_spread{ evidence.noise_level.value_or(1) });
}

} // namespace gr::jadce
