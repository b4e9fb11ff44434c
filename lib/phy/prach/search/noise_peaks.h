// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::jadce::prach {

/*!
 * How often noise alone makes a peak in the correlation over delay.
 *
 * A peak's score is its energy, summed over the branches, over the mean power of a
 * subcarrier. That is a Beta variable whatever the noise's level, and Rice's formula gives
 * the rate at which it rises through a value as the delay goes on.
 */
class noise_peaks
{
public:
    noise_peaks(int subcarriers, int branches);

    //! The peaks above this score that are expected in so many samples of the sequence.
    double expected(double score, double span) const;
    //! The inverse of expected().
    double score_for(double count, double span) const;

    //! The first of some falling scores, which together are the least likely for noise.
    struct crowd {
        std::size_t size = 0; //!< or 0 if noise explains them all
        double chance = 1;
    };
    //! Equally strong preambles hide each other, as each takes the others for noise.
    crowd find_crowd(const std::vector<double>& scores, double span) const;

private:
    double d_branches;
    double d_samples;
    double d_log_rate;
};

} // namespace gr::jadce::prach
