// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <vector>

namespace gr::jadce {

//! A steady line of the spectrum. A DC offset is one at frequency 0.
struct tone {
    double frequency = 0;          //!< in cycles a sample
    Eigen::RowVectorXcd amplitude; //!< at each antenna, in sample vector 0
};

//! What sample vectors hold while nobody sends.
struct idle_fit {
    std::vector<tone> tones;
    double noise = 0; //!< the power of a sample without them
};

//! A burst that fills the band and is off the sampling grid rings at the band's edge.
struct band_edge {
    double carrier = 0;
    double power = 0; //!< of a sample of the bursts
};

/*!
 * \brief Finds the tones in idle sample vectors, strongest first, and fits them by least
 * squares.
 *
 * Each short run of an antenna's sample vectors is weighted by the inverse of its own
 * power. So no noise level is needed, and a burst among the sample vectors counts for
 * little. Runs of zeros stand for sample vectors that are missing.
 *
 * \param skipped the first of `busy` sample vectors that are not idle
 */
idle_fit fit_idle_rows(const matrix& idle,
                       const band_edge& edge,
                       Eigen::Index skipped = 0,
                       Eigen::Index busy = 0);

//! The sum of the tones in `count` sample vectors from `first` on.
matrix sum_of_tones(const std::vector<tone>& tones,
                    Eigen::Index first,
                    Eigen::Index count,
                    Eigen::Index antennas);

//! Projects lines of known frequency out of sample vectors, in pieces so short that an
//! error of the frequency does no harm. Zeros stay, as they stand for missing samples.
void project_out(const std::vector<double>& frequencies, Eigen::Index piece, rows& samples);

//! Whether `samples` hold this sum of tones too, as far as their own power lets one tell.
bool holds_tones(const matrix& samples, const matrix& tones);

//! Whether one line of an antenna's spectrum is too strong for chance.
bool has_line(const matrix& samples);

} // namespace gr::jadce
