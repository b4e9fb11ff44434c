// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/frame_fit.h"
#include "linalg/linear_algebra.h"
#include "model/channel/arrivals.h"

namespace gr::jadce {

bool frame_fit::beats(const frame_fit& other) const
{
    // In nats. A model learned from one frame gains about one for each device.
    constexpr double decisive = 20;
    return evidence > std::max(other.evidence, 0.0) + decisive + 2 * active;
}

frame_fit
fit_of(const system_model& model, const rows_view& received, const estimate_result& result)
{
    matrix rest = received.cast<std::complex<double>>();
    matrix signal = matrix::Zero(rest.rows(), rest.cols());
    frame_fit fit;
    fit.power = rest.cwiseAbs2().mean();
    fit.active = static_cast<int>(result.active.count());
    for_each_part(
        model,
        { result.channels, result.active, {}, result.delays, result.offsets, result.paths },
        [&](const matrix& part) { signal += part; });
    // A coarse ADC has a gain of its own.
    if (const double energy = signal.squaredNorm(); energy > 0) {
        rest -= signal.reshaped().dot(rest.reshaped()).real() / energy * signal;
    }
    const double length = model.length();
    const double antennas = model.antennas();
    // A float holds no more than 14 decades of power.
    fit.unexplained =
        std::max({ rest.squaredNorm() / antennas / std::max(length - fit.active, 1.0),
                   1e-14 * fit.power,
                   1e-300 });

    const prior& law = model.prior();
    const double weight = dof(model.field());
    fit.evidence = weight * length * antennas *
                   std::log(std::max(fit.power, 1e-300) / fit.unexplained);
    for (int n = 0; n < model.devices(); ++n) {
        if (result.active(n)) {
            const double variance = std::max(
                law.gains()(n) * law.covariance().trace().real() / antennas, 1e-300);
            const double snr =
                variance * std::pow(model.book().norms()(n), 2) / fit.unexplained;
            const double size =
                result.channels.row(n).cast<std::complex<double>>().squaredNorm();
            fit.evidence -= weight * (antennas * (std::log1p(snr) - 1) + size / variance) -
                            std::log(std::max(law.activity()(n), 1e-300));
        }
    }
    return fit;
}

} // namespace gr::jadce
