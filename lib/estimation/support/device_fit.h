// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/refinement.h"
#include "estimation/posterior/beliefs.h"

namespace gr::jadce {

//! The shared fit, for the devices of a model with a Gaussian prior. Its columns are the
//! antenna modes that make the noise white, strongest first.
class device_fit
{
public:
    //! The model and the basis outlive this. The model's pilots have been whitened by
    //! `pilot_gains`, if there are any.
    device_fit(const system_model& given,
               const working_basis& coordinates,
               const vector& pilot_gains);

    //! Starts a frame from a Gaussian observation of H X. False if no fit can be made.
    bool load(const belief& seen);
    //! Takes the noise to have this covariance in the working basis, and keeps the members.
    void set_noise(const antenna_matrix& covariance);
    //! Likewise with these gains on the bins. It needs a model with propagation.
    void set_gains(const vector& gains);
    const antenna_matrix& noise_covariance() const { return d_covariance; }

    atom suppose(int device, const delay_cfo& at) const;
    bool is_possible(int device) const
    {
        return basis.strength(device) > 0 && model.prior().activity()(device) > 0;
    }
    refinement_options how_to_refine() const;
    //! The modes of the channel that matter beside noise of this level.
    int rank_for(double level) const;
    //! Sets each to the energy of a row of modes in the user's units, at unit pilot energy.
    void user_energies(const matrix_view& modes, Eigen::Ref<vector> each) const;
    //! The error of a device's row of X in those units. `seen(c)` is its variance in a
    //! class along the modes in use, and what those do not show keeps its prior's power.
    template <typename Seen>
    double row_error(double strength, Seen seen) const
    {
        const double unseen =
            std::max(0.0, 1 - signatures.mode_sums().leftCols(fit.rank()).squaredNorm());
        double total = strength * d_unclassed_power;
        for (std::size_t c = 0; c < fit.prior.classes.size(); c++) {
            const mode_class& modes = fit.prior.classes[c];
            total += (seen(c) + unseen * strength * modes.snr) *
                     weights.segment(modes.first, modes.count).sum();
        }
        return total;
    }

    const system_model& model;
    const working_basis& basis;
    dictionary signatures;
    active_set fit;
    refinement refiner;
    matrix to_working; //!< from the fit's modes
    vector weights;    //!< the energy at the antennas of a unit in each mode

private:
    void diagonalise_noise();

    antenna_matrix d_covariance;
    std::vector<float> d_prior_odds;
    matrix d_to_user; //!< rows * this
    double d_peak_strength;
    double d_unclassed_power = 0; //!< of the modes in no class, at unit strength
    planes d_spectra;
};

} // namespace gr::jadce
