// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/chirp_z.h"
#include <gnuradio/fft/fft.h>
#include <gnuradio/jadce/prach_config.h>
#include <optional>

namespace gr::jadce::prach {

//! The repeats that are averaged into one branch.
int repeats_in_phase(const prach_config& config);

/*!
 * Turns an occasion's samples into its subcarriers.
 *
 * Repeats are averaged for as long as a CFO lets them stay in phase. Each such
 * run at each antenna is a branch, and what follows treats branches like antennas.
 */
class demodulator
{
public:
    demodulator(const prach_config& config,
                double sample_rate,
                int antennas,
                double center);

    int length() const { return d_length; }
    int branches() const { return d_antennas * d_runs; }
    //! The subcarriers that are kept on either side of the band, if the samples hold them.
    int margin() const { return d_margin; }
    //! The rows from `origin` that no window reads.
    int unread() const { return first_row(0); }

    //! (L + 2 margin()) x branches, where a preamble of power 1 has subcarriers of
    //! magnitude
    //! 1. The occasion starts `lead` samples after row `origin`, from 0 to 1.
    const Eigen::MatrixXcf& run(const rows_view& received, int origin, double lead);

private:
    int first_row(int run) const;
    void by_fft(const rows_view& window, int first_branch);
    void by_chirp_z(const rows_view& window, int first_branch);

    int d_antennas;
    int d_averaged;
    int d_runs;
    int d_length;
    double d_symbol; //!< samples in a repeat
    double d_prefix; //!< and in the prefix
    int d_window;    //!< rows that one branch reads
    int d_margin;

    //! If a repeat is a whole number of samples that suits an FFT. Otherwise d_chirp_z.
    std::optional<gr::fft::fft_complex_fwd> d_fft;
    int d_lowest_bin = 0;
    Eigen::VectorXcf d_mixer; //!< takes the subcarriers onto bins; empty if they are there
    Eigen::VectorXcf d_repeat;
    std::optional<chirp_z> d_chirp_z;
    Eigen::VectorXcd d_weights;

    double d_lead = -1;
    Eigen::MatrixXcf d_corrections; //!< of each run, for that lead
    Eigen::MatrixXcf d_subcarriers;
};

} // namespace gr::jadce::prach
