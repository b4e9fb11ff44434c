// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>
#include <complex>
#include <vector>

namespace gr::jadce {

//! How well the beacon fits the window that starts at one sample vector.
struct beacon_score {
    float match = 0;  //!< the share of the power that it explains, at the best antenna
    float offset = 0; //!< the trial CFO that does best, in cycles a sample
};

/*!
 * \brief Slides the beacon along a stream, at a few trial CFOs.
 *
 * Each antenna's window loses its mean and is scaled by its own power. On noise its match
 * is then Beta(1, B - 2) whatever the level and the DC offset. The best antenna counts, as
 * the others may be dead, jammed or out of step. The spectrum of a Golay sequence is
 * nowhere above twice its mean, so tones and coloured noise match badly.
 */
class beacon_search
{
public:
    beacon_search(int length, int antennas) : d_length(length), d_antennas(antennas) {}

    //! The match that noise passes less than once in 1e12 windows, over so many trials.
    double noise_threshold(int trials) const;

    //! Scores `windows` windows, reading `windows` + B - 1 sample vectors.
    const std::vector<beacon_score>& scores(const std::complex<float>* rows,
                                            int windows,
                                            const std::vector<double>& offsets);

private:
    void measure_windows(int windows);
    //! Returns the correlation of a DC offset of 1.
    std::complex<float> correlate(double offset, int count);

    int d_length;
    int d_antennas;

    volk::vector<std::complex<float>> d_samples, d_p, d_q, d_turned, d_mean;
    volk::vector<float> d_weight, d_power;
    std::vector<beacon_score> d_scores;
};

} // namespace gr::jadce
