// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/decoupling/working_basis.h"
#include "model/channel/grid_columns.h"

namespace gr::jadce {

device_scales::device_scales(const system_model& model, bool equal_norms)
    : energies(model.book().norms().cwiseAbs2())
{
    const prior& law = model.prior();
    if (equal_norms) {
        energies.setConstant(energies.mean());
    }
    const Eigen::ArrayXd heard = (energies.array() > 0).cast<double>();
    strength = law.gains().cwiseProduct(energies);
    if (strength.sum() > 0) {
        mean_strength = strength.sum() / heard.sum();
        strength /= mean_strength;
    }
    const Eigen::ArrayXd powers =
        law.activity().array() * law.gains().array() * law.covariance().trace().real();
    power = powers.sum();
    unheard_power = (powers * (1 - heard)).sum();
}

antenna_modes::antenna_modes(const system_model& model, double mean_strength)
{
    // Frames are floats, and their rounding is noise too: it limits the SNR to 120 dB.
    const antenna_matrix rounding =
        1e-12 * antenna_matrix::of_diagonal(model.signal_covariance().diagonal().real());
    const mode_basis modes =
        diagonalise(antenna_matrix::of(mean_strength * model.prior().covariance()),
                    antenna_matrix::of(model.receiver().noise()) + rounding);
    to = antenna_matrix::of_diagonal(modes.noise.cwiseSqrt().cwiseInverse()) * modes.to;
    from = modes.from * antenna_matrix::of_diagonal(modes.noise.cwiseSqrt());
    signal = modes.snr();
    weights = from.full().colwise().squaredNorm();
}

working_basis::working_basis(const system_model& model, bool equal_norms)
    : device_scales(model, equal_norms),
      antenna_modes(model, mean_strength),
      columns((energies.array() > 0).cast<double>().sum() *
              model.columns().grid().columns()),
      load(columns / model.length()),
      prior_covariance(antenna_matrix::of_diagonal(model.prior().activity().dot(strength) /
                                                   columns * signal)),
      linear(model.receiver().is_linear()),
      spike_slab(model.prior().is_gaussian() && model.prior().spread_db() == 0 &&
                 model.columns().is_flat())
{
}

} // namespace gr::jadce
