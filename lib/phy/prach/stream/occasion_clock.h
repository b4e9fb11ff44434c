// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prach_solver.h>
#include <cstdint>

namespace gr::jadce::prach {

//! Where the occasions lie in a stream, whose first sample is at time 0. They count from
//! the first that starts within it, by time and then by frequency.
class occasion_clock
{
public:
    static constexpr std::int64_t never = INT64_MAX;

    //! Occasions that one solver serves.
    struct kind {
        prach_config config;
        double center;
    };

    //! In seconds. With a period of 0 there is one occasion. Throws if they would overlap.
    occasion_clock(const prach_config& config,
                   double sample_rate,
                   double start,
                   double period,
                   double center);
    //! `start` is the time of frame 0, and `center` the middle of the carrier.
    occasion_clock(const prach_cell& cell, double sample_rate, double start, double center);

    double sample_rate() const { return d_rate; }
    //! The last sample that is not after the start of this occasion, or `never`.
    std::int64_t row(std::int64_t occasion) const;
    //! How long before the start that sample is, in samples from 0 to 1.
    double lead(std::int64_t occasion) const;
    //! The first occasion whose row() is this one or later.
    std::int64_t first_from(std::int64_t sample) const;
    //! The rows before an occasion in which an early preamble may start.
    std::int64_t early_rows() const;

    const std::vector<kind>& kinds() const { return d_kinds; }
    std::size_t kind_of(std::int64_t occasion) const { return slot_of(occasion).kind; }
    //! A solver for each kind.
    std::vector<prach_solver>
    make_solvers(int antennas, double false_alarm_rate, prach_limits limits) const;
    //! Its place in the cell's frames, if there is a cell.
    std::optional<prach_occasion> in_cell(std::int64_t occasion) const;

private:
    struct slot {
        double offset; //!< in samples, from the start of a period
        std::size_t kind;
    };

    std::int64_t count() const { return static_cast<std::int64_t>(d_slots.size()); }
    const slot& slot_of(std::int64_t occasion) const
    {
        return d_slots[(occasion + d_passed) % count()];
    }
    double position(std::int64_t occasion) const;

    double d_rate;
    double d_start; //!< of a period, in samples
    double d_period;
    std::vector<slot> d_slots;
    std::vector<kind> d_kinds;
    std::optional<prach_cell> d_cell;
    std::int64_t d_periods = 0; //!< from frame 0 to d_start
    std::int64_t d_passed = 0;  //!< the slots from there that precede the stream
};

} // namespace gr::jadce::prach
