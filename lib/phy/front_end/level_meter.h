// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

namespace gr::jadce {

//! The level of samples from a radio whose full scale is 1, and how many of them clip.
class level_meter
{
public:
    //! NaN and Inf count as 0.
    void add(const rows_view& samples);

    std::int64_t count() const { return d_count; }
    //! The mean power, in dB of full scale.
    double level_db() const;
    //! The share of I and Q at full scale. It is 0 for samples that go beyond that, as
    //! theirs is another.
    double clipped() const;

private:
    std::int64_t d_count = 0; //!< of sample vectors
    double d_parts = 0;
    double d_energy = 0;
    double d_railed = 0;
    float d_peak = 0;
    Eigen::ArrayXf d_sizes;
};

} // namespace gr::jadce
