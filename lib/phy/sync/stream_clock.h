// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/radio_time.h"
#include <cstdint>
#include <deque>
#include <optional>

namespace gr::jadce {

//! What is known of a break in the stream.
struct stream_break {
    std::optional<radio_time> time;      //!< of the first sample vector after it
    std::optional<std::int64_t> missing; //!< the sample vectors that were lost
};

//! Follows a stream's time stamps, and tells those that show a break from those that don't.
class stream_clock
{
public:
    //! In sample vectors. A longer leap, like one backwards, means that someone has set the
    //! radio's clock.
    static constexpr std::int64_t longest_overflow = 1'000'000'000;

    //! \param sample_rate 0 if unknown
    explicit stream_clock(double sample_rate) : d_rate(sample_rate) {}

    double sample_rate() const { return d_rate; }
    void set_sample_rate(double sample_rate) { d_rate = sample_rate; }
    //! Another rate that the sample vectors may have. It takes over if a stamp agrees with
    //! it alone.
    void set_rival_rate(double sample_rate) { d_rival_rate = sample_rate; }

    //! Takes a stamp, in order of sample vectors. The first one is always a break.
    std::optional<stream_break> stamp(std::uint64_t row, radio_time time);

    //! The time is unknown from this sample vector until the next stamp.
    void lose_track(std::uint64_t row) { d_anchors.push_back({ row, std::nullopt }); }

    std::optional<radio_time> time_at(std::uint64_t row) const;

    //! No sample vector before this one will be asked about.
    void forget_before(std::uint64_t row);

private:
    struct anchor {
        std::uint64_t row;
        std::optional<radio_time> time;
    };

    double d_rate;
    double d_rival_rate = 0;
    std::deque<anchor> d_anchors;
};

} // namespace gr::jadce
