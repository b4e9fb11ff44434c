// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/occasion_clock.h"
#include "base/bounds.h"
#include "phy/prach/waveform.h"

namespace gr::jadce::prach {

occasion_clock::occasion_clock(const prach_config& config,
                               double sample_rate,
                               double start,
                               double period)
    : d_start(start * sample_rate), d_period(period * sample_rate)
{
    constexpr double day = 86400;
    check_between("start", start, 0, day);
    check_between("period", period, 0, day);
    if (period > 0 && d_period < config.duration() * sample_rate - sample_slack) {
        refuse("period is ",
               period,
               ": it is in seconds, and must be 0 or at least the preamble's ",
               config.duration());
    }
}

std::int64_t occasion_clock::row(std::int64_t occasion) const
{
    return occasion > 0 && d_period == 0
               ? never
               : static_cast<std::int64_t>(position(occasion) + sample_slack);
}

double occasion_clock::lead(std::int64_t occasion) const
{
    const double lead = position(occasion) - static_cast<double>(row(occasion));
    return lead > sample_slack ? lead : 0;
}

std::int64_t occasion_clock::first_from(std::int64_t sample) const
{
    const double periods =
        d_period > 0 ? (static_cast<double>(sample) - d_start) / d_period : 0;
    auto occasion = static_cast<std::int64_t>(std::max(periods, 0.0));
    while (row(occasion) < sample) {
        occasion++;
    }
    return occasion;
}

} // namespace gr::jadce::prach
