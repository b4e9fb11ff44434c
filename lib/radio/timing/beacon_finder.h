// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/timing/beacon_search.h"
#include "radio/timing/slot_finder.h"
#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/jadce/timing_options.h>

namespace gr::jadce {

/*!
 * \brief Finds slots by their beacons.
 *
 * Every break, the two ends of the stream included, is filled with zeros. What is left of
 * a cut beacon then still peaks in the right place, so that its frame can be reported, and
 * a slot whose guard alone was cut is still in time. A long break is filled only far enough
 * to part what lies on its two sides. A *position* counts rows and filling; the *clock*
 * counts rows and all that was missing.
 */
class beacon_finder final : public slot_finder
{
public:
    beacon_finder(const frame_format& format,
                  int length,
                  int antennas,
                  const timing_options& options);

    void push(const std::complex<float>* rows, int count) override;
    void jump(const stream_break& where) override;
    void finish() override;
    std::uint64_t lag() const override;

private:
    struct gap {
        std::int64_t begin, end;             //!< positions of the filling
        std::int64_t clock_begin, clock_end; //!< equally far apart if not `measured`
        std::uint64_t row;                   //!< the first input row after it
        bool measured;
        const char* reason;
    };
    struct peak {
        std::int64_t position;
        beacon_score score;
    };
    struct awaited_slot {
        std::int64_t position;
        std::int64_t number;
        beacon_fit beacon;
    };

    void fill(std::optional<std::int64_t> missing, const char* reason);
    void advance();
    void search(int windows);
    void settle(const peak& candidate);
    void count_missed(std::int64_t position);
    bool deliver(awaited_slot& slot);
    void forget_before(std::int64_t position);

    std::int64_t end() const;
    const std::complex<float>* rows_at(std::int64_t position) const;
    const gap& gap_before(std::int64_t position) const;
    const gap* gap_within(std::int64_t position, int count) const;
    std::int64_t clock_at(std::int64_t position) const;

    frame_format d_format;
    int d_length;
    int d_antennas;
    timing_options d_options;
    std::vector<std::complex<float>> d_beacon;
    beacon_search d_search;
    double d_threshold;

    std::vector<std::complex<float>> d_buffer;
    std::int64_t d_first = 0; //!< the position of the buffer's first row
    std::uint64_t d_rows = 0; //!< input rows so far
    std::deque<gap> d_gaps;

    std::int64_t d_searched = 1; //!< the position of the next window
    std::optional<peak> d_peak;  //!< the best window that a later one could still beat
    std::deque<awaited_slot> d_awaited;
    std::int64_t d_number = 0;         //!< of the next frame
    std::optional<std::int64_t> d_due; //!< its clock, if the period tells
};

} // namespace gr::jadce
