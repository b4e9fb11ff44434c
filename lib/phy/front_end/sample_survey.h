// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/survey.h"
#include <gnuradio/jadce/types.h>
#include <vector>

namespace gr::jadce {

using sample_map = Eigen::Map<const rows>;

//! The extremes and the power of each antenna's samples, from one quick pass. They tell
//! which antennas are worth a closer look.
class sample_survey
{
public:
    //! Returns false if the samples are too few, or one is NaN or infinite.
    bool measure(const sample_map& samples);

    double power(int antenna) const { return d_antennas[antenna].power; }
    double peak_power(int antenna) const { return d_antennas[antenna].peak_power; }
    //! Whether all its samples are the same.
    bool is_stuck(int antenna) const;
    //! Of the interleaved groups of its samples, how many repeat an extreme of I or Q that
    //! another has: up to 28.
    int rail_ties(int antenna) const;
    //! The same for the peak of the magnitude: up to 7.
    int peak_ties(int antenna) const;

    //! Squared magnitudes that differ by less than this share were equal before rounding.
    static constexpr double same_power = 1e-6;

private:
    struct levels {
        double power = 0;
        double peak_power = 0;
    };
    using groups = Eigen::Array<float, kernels::survey_rows, 1>;

    bool run(const sample_map& samples, float scale);
    //! \param part 2 * antenna for I, and one more for Q
    groups of_part(int result, int part) const;

    Eigen::ArrayXXf d_results; //!< a column for each of the kernel's
    std::vector<levels> d_antennas;
};

} // namespace gr::jadce
