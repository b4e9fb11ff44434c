// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/newton.h"
#include "phy/prach/roots.h"
#include "phy/prach/whitening.h"
#include <gnuradio/fft/fft.h>
#include <gnuradio/jadce/prach_config.h>

namespace gr::jadce::prach {

/*!
 * An occasion as the exact search sees it: a row for each subcarrier, and a column for each
 * branch.
 *
 * A hypothesis is one path of one root. Its place is its position (see roots.h) and its
 * CFO in subcarriers. Its power is measured, as nothing is told.
 *
 * A path that fades also has drifts: hypotheses of the same kind, but weighted by a
 * Legendre polynomial in time. Over a symbol, the first two leave -70 dB of fading at 100
 * Hz.
 */
class path_frame final : public search_frame
{
public:
    static constexpr int drift_orders = 2;

    explicit path_frame(const prach_config& config);

    //! Takes an occasion's subcarriers, less branches of zeros. False if any is not finite.
    bool load(const Eigen::MatrixXcf& subcarriers);
    //! For the occasion as load() left it. See whiten() for `margin`.
    whitening first_whitening(double margin) const;

    //! A path of this energy over all branches, or from order 1 up, a drift.
    hypothesis suppose(
        int root, const delay_cfo& at, double energy, double noise, int order = 0) const;
    void move(hypothesis& supposed, const delay_cfo& to) const override;
    double prior_odds(const hypothesis& supposed) const override
    {
        return supposed.log_share;
    }
    //! The prior odds with which a path pays from this score up. See noise_peaks.
    double odds_for(double score) const;

    //! The samples of delay on all roots.
    int positions() const { return static_cast<int>(d_spectra.size()); }
    std::vector<path_sighting> sightings(const linear_fit& fit) const;
    //! What a member explains, over all branches.
    static double energy_of(const linear_fit& fit, Eigen::Index member);
    //! Rows like those of `y`, in the user's units.
    matrix to_user(const matrix& values) const;
    //! The mean noise of the branches in those units, as relearn() or load() measured it.
    double noise_power() const
    {
        return d_noises.dot(d_units) / static_cast<double>(d_units.size());
    }
    bool is_mixed() const { return d_whitening.mixes; }

    const search_axes& axes() const { return d_axes; }
    //! For climb_places().
    std::vector<place_shape> survey(linear_fit& fit) const;

    //! Measures each member's power and the noise's covariance, and fits again with those.
    //! It changes the columns of `y`, which puts every other fit out of date.
    void relearn(linear_fit& fit);

private:
    template <typename Change>
    const gr_complex* change_in_time(const Change& change) const;
    int root_of(const hypothesis& path) const
    {
        return path.device % positions() / d_length;
    }
    int order_of(const hypothesis& path) const { return path.device / positions(); }
    whitening whitening_for(matrix covariance, double samples, double margin) const;
    double strength_for(double energy, double noise) const;
    double coupling(const hypothesis& path) const;

    int d_length;
    search_axes d_axes;
    vector d_turns; //!< of each subcarrier, in cycles for each sample of delay
    Eigen::MatrixXcf d_spectra;
    mutable gr::fft::fft_complex_rev d_to_times;
    mutable gr::fft::fft_complex_fwd d_to_subcarriers;
    Eigen::VectorXf d_times;  //!< of those samples, in symbols from the middle
    Eigen::MatrixXf d_drifts; //!< at those times, a column for each order
    //! The correlation of time and frequency in each root, at each shift by such a sample.
    Eigen::MatrixXf d_couplings;

    // Each branch is loaded at one power, and then whitened.
    vector d_units;  //!< the user's power of a loaded unit
    vector d_noises; //!< in loaded units
    whitening d_whitening;
};

} // namespace gr::jadce::prach
