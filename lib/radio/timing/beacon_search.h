// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>
#include <complex>
#include <vector>

namespace gr::jadce {

//! A sample as the beacon's search sees it: zero if it would spoil a sum.
inline std::complex<float> usable_sample(std::complex<float> x)
{
    return std::abs(x.real()) < 1e15F && std::abs(x.imag()) < 1e15F ? x : 0.0F;
}

//! How well the beacon fits the window that starts at one row.
struct beacon_score {
    float match = 0;  //!< the share of the power that it explains, averaged over antennas
    float offset = 0; //!< the trial carrier offset that does best, in cycles a sample
};

/*!
 * \brief Slides the beacon along a stream, at a few trial carrier offsets.
 *
 * Each antenna's window loses its mean and is scaled by its own power. On noise its match
 * is then Beta(1, B - 2) whatever the level and the DC offset, and the average over
 * antennas has at most e times that tail however they are correlated. The spectrum of a
 * Golay sequence is nowhere above twice its mean, so tones and coloured noise match badly.
 */
class beacon_search
{
public:
    beacon_search(int length, int antennas, double max_offset);

    //! The distance between trial offsets: at worst 1.3 dB of the match is lost.
    static double spacing(int length) { return 0.6 / length; }

    //! The match that noise passes less than once in 1e12 windows.
    double noise_threshold() const;

    //! Scores `windows` windows, reading `windows` + B - 1 rows.
    const std::vector<beacon_score>& scores(const std::complex<float>* rows, int windows);

private:
    void measure_windows(int windows);
    void correlate(double offset, int count);

    int d_length;
    int d_antennas;
    std::vector<double> d_offsets;
    std::vector<std::complex<float>> d_dc_response; //!< at each trial offset

    volk::vector<std::complex<float>> d_samples, d_p, d_q, d_turned, d_mean;
    volk::vector<float> d_weight, d_power, d_live, d_match;
    std::vector<beacon_score> d_scores;
};

} // namespace gr::jadce
