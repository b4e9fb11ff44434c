// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_config.h>
#include <cstdint>

namespace gr::jadce::prach {

//! Where the occasions lie in a stream, whose first sample is at time 0.
class occasion_clock
{
public:
    static constexpr std::int64_t never = INT64_MAX;

    //! In seconds. With a period of 0 there is one occasion. Throws if they would overlap.
    occasion_clock(const prach_config& config,
                   double sample_rate,
                   double start,
                   double period);

    //! The last sample that is not after the start of this occasion, or `never`.
    std::int64_t row(std::int64_t occasion) const;
    //! How long before the start that sample is, in samples from 0 to 1.
    double lead(std::int64_t occasion) const;
    //! The first occasion whose row() is this one or later.
    std::int64_t first_from(std::int64_t sample) const;

private:
    double position(std::int64_t occasion) const
    {
        return d_start + static_cast<double>(occasion) * d_period;
    }

    double d_start;
    double d_period;
};

} // namespace gr::jadce::prach
