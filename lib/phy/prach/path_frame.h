// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/fft_correlator.h"
#include "estimation/fit/refinement.h"
#include "phy/prach/roots.h"

namespace gr::jadce::prach {

/*!
 * The shared fit, for an occasion: a row for each subcarrier, and a column for each branch.
 *
 * An atom is one path of one root. Its delay is its position (see roots.h), and its CFO is
 * in subcarriers. Its power is measured, as nothing is told.
 *
 * A path that fades also has drifts: atoms of a higher order. Over a symbol, the first two
 * leave -70 dB of fading at 100 Hz.
 */
class path_frame
{
public:
    explicit path_frame(const prach_config& config);

    //! Takes an occasion's subcarriers, less branches of zeros. False if any is not finite.
    bool load(const Eigen::MatrixXcf& subcarriers);
    int length() const { return d_spectra.rows(); }
    int branches() const { return static_cast<int>(d_units.size()); }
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
    //! The mean noise of the branches in those units, as relearn() or load() measured it.
    double noise_power() const { return d_noises.dot(d_units) / branches(); }

    //! Measures each member's power and the noise's covariance, and fits again with those.
    void relearn();

private:
    void learn_whitening(matrix covariance,
                         double samples,
                         double margin,
                         noise_model& noise) const;
    double strength_for(double energy, double noise) const;

    planes d_spectra;
    dictionary d_signatures;
    planes d_loaded;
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
