// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/slot_finder.h"

namespace gr::jadce {

//! Something that passed for a beacon.
struct sighting {
    std::int64_t clock = 0; //!< of its first sample vector
    bool whole = false;     //!< a whole beacon, which shows where frames are
    found_slot slot;
    std::string loss; //!< why it has no samples, if so
};

//! A break that a tag or an end of the stream has marked.
struct clock_gap {
    std::int64_t begin, end;
    bool measured; //!< if not, its length means nothing
    const char* reason;
};

/*!
 * \brief Gives frames their numbers, and reports those that never came.
 *
 * With a period, a frame's number follows from its clock. A whole beacon that is off the
 * period waits for the next, which tells a stray one from lost sample vectors or a wrong
 * period.
 */
class frame_counter
{
public:
    //! \param spread the span of the paths, by which a beacon may move as they fade
    frame_counter(const frame_format& format,
                  int length,
                  double spread,
                  slot_results& results);

    //! Takes the gaps in order, each before any sighting that lies after it.
    void add_gap(const clock_gap& gap);
    //! Takes the sightings in order.
    void see(sighting seen);
    //! No sighting before this clock is still to come.
    void pass(std::int64_t clock);

    //! The sample vector of a slot that is held back.
    std::optional<std::uint64_t> held_row() const;

private:
    bool is_on_period(std::int64_t clock, double due) const;
    const clock_gap* break_before(std::int64_t clock) const;
    void accept(sighting seen);
    void start_from(const sighting& seen);
    void judge_held(const sighting* next);
    void count_missed(std::int64_t clock);
    void lose(std::int64_t count, const std::string& reason);
    void follow_drift(const sighting& seen);
    void report_break(const sighting& after);

    frame_format d_format;
    double d_period;     //!< the format's, until beacons show another
    double d_most_drift; //!< in sample vectors a period
    double d_spread;
    slot_results& d_results;
    std::deque<clock_gap> d_gaps;

    std::int64_t d_number = 0;    //!< of the next frame
    std::optional<double> d_due;  //!< its clock, if the period tells
    std::optional<double> d_last; //!< the clock of the last whole beacon on that period
    std::int64_t d_last_number = 0;
    std::optional<sighting> d_held;
    std::deque<std::int64_t> d_doubtful; //!< the clocks of bad beacons while nothing is due
    double d_drift = 0;                  //!< of the last beacon, in sample vectors a period
    bool d_steady = false;               //!< it was that of the one before
    int d_drifting = 0; //!< beacons in a row that came late, or if negative early
};

} // namespace gr::jadce
