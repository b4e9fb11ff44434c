// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/fft_correlator.h"
#include "estimation/fit/refinement.h"
#include "phy/prach/search/zone_map.h"

namespace gr::jadce::prach {

/*!
 * The shared fit, for an occasion: a row for each subcarrier, and a column for each branch.
 *
 * An atom is one path of one root. Its delay is its position (see zone_map.h), and its CFO
 * is in subcarriers. Its power is measured, as nothing is told.
 *
 * A path that fades also has drifts: atoms of a higher order. Over a symbol, the first two
 * leave -70 dB of fading at 100 Hz.
 *
 * With `modes`, an atom is a whole cluster of paths, and has a column for each mode.
 */
class path_frame
{
public:
    //! \param modes the response of each over the subcarriers, or none for lone paths
    explicit path_frame(const zone_map& zones, const matrix& modes = {});

    //! Takes an occasion's subcarriers, less branches of zeros. False if any is not finite.
    bool load(const prach_subcarriers& subcarriers);
    //! Takes the occasion that another frame holds, with its gains.
    void load(const path_frame& other);
    //! Empties the fit, and from now on weighs each subcarrier by its gain. Their mean
    //! square is 1.
    void set_gains(const vector& gains);
    //! Gives the fit the occasion, which an empty one can do without.
    void start_fit();
    //! What the members leave, with the gains. The branches are not mixed, as that would
    //! take a narrow interferer for noise from one direction over the whole band.
    const planes& unmixed_residual();

    int length() const { return d_spectra.rows(); }
    int branches() const { return static_cast<int>(d_units.size()); }
    //! For each of those, its column in the subcarriers.
    const std::vector<int>& live_branches() const { return d_live; }
    int roots() const { return d_spectra.cols(); }
    //! The samples of delay on all roots.
    int positions() const { return length() * roots(); }

    //! Gives the correlator the occasion as load() left it, whitened across the branches,
    //! and returns its noise. See noise_model for `margin`.
    double first_look(double margin);

    //! A path of this energy over all branches, or from order 1 up, a drift.
    atom suppose(int root, const delay_cfo& at, double energy, int order = 0) const;
    //! The prior odds with which a path pays from this score up. See noise_peaks.
    double odds_for(double score) const;
    void list_sightings(std::vector<path_sighting>& all) const;

    //! The members' amplitudes in the user's units.
    matrix user_amplitudes() const;
    //! What the members put on a subcarrier of each branch, in those units.
    void write_fitted(int row, Eigen::Ref<Eigen::VectorXcd> out) const;
    //! The mean noise of the branches in those units, as relearn() or load() measured it.
    double noise_power() const { return d_noises.dot(d_units) / branches(); }
    //! The mean power of the occasion in those units.
    double total_power() const;
    //! Of a member, over all subcarriers and whitened branches.
    double energy(int member) const;
    const vector& gains() const { return d_gains; }

    //! Measures each member's power and the noise's covariance, and fits again with those.
    void relearn();

private:
    void learn_whitening(matrix covariance,
                         double samples,
                         double margin,
                         noise_model& noise) const;
    matrix seen_gram(const planes& values, const vector& own);
    double energy(int member, const matrix_view& amplitudes) const;
    double strength_for(double energy, double noise) const;

    planes d_spectra;
    dictionary d_signatures;
    planes d_loaded; //!< with the gains
    vector d_gains;  //!< or none
    bool d_started = false;
    std::vector<int> d_live;
    std::vector<float> d_padded_gains;
    planes d_weighted;
    planes d_products;
    planes d_whitened;
    // Each branch is loaded at one power, and then whitened.
    vector d_units;  //!< the user's power of a loaded unit
    vector d_noises; //!< in loaded units

public:
    active_set fit;
    refinement refiner;
    fft_correlator correlator;
};

} // namespace gr::jadce::prach
