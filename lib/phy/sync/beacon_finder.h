// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/carrier_tracker.h"
#include "phy/sync/beacon_search.h"
#include "phy/sync/sample_history.h"
#include "phy/sync/search_filter.h"
#include "phy/sync/slot_cleaner.h"

namespace gr::jadce {

/*!
 * \brief Finds slots by their beacons.
 *
 * Every break, the two ends of the stream included, is filled with zeros. What is left of
 * a cut beacon then still peaks in the right place, so that its frame can be reported, and
 * a slot whose guard alone was cut is still in time.
 *
 * Once two beacons have kept the period, it waits for the next and looks only there. If
 * that is missing, it goes back and searches all that it has passed over.
 */
class beacon_finder final : public slot_finder
{
public:
    //! \param spread the span of the paths, in samples
    beacon_finder(const frame_format& format,
                  int length,
                  int antennas,
                  double spread,
                  const timing_options& options,
                  const front_end_options& checks);

    void push(const std::complex<float>* samples, int count) override;
    void jump(const stream_break& where) override;
    void finish() override;
    std::uint64_t oldest_row() const override;

private:
    struct peak {
        std::int64_t position;
        beacon_score score;
    };
    struct awaited_slot {
        std::int64_t position; //!< of the beacon
        antenna_slips slips;
        bool is_steady; //!< the beacon before had the same slips, or a break came between
        sighting seen;
    };

    void fill(std::optional<std::int64_t> missing, const char* reason);
    void advance();
    void pass_on_slots();
    bool has_loud_part(std::int64_t first, std::int64_t end) const;
    bool skip_to_expected();
    void search();
    bool settle(const peak& candidate);
    void expect_next(const peak& candidate, std::int64_t position);
    std::int64_t lock_slack() const;
    bool follow(std::int64_t position, const beacon_fit& fit);
    bool cut_out(awaited_slot& awaited);
    void report_silence(std::int64_t patience);
    matrix beacon_window(std::int64_t position, const antenna_slips& slips);
    const std::vector<beacon_score>&
    scores(std::int64_t position, std::int64_t windows, const std::vector<double>& trials);
    std::vector<double> hunt();
    std::int64_t undecided() const;

    frame_format d_format;
    int d_length;
    double d_spread;
    timing_options d_options;
    vector d_beacon;
    antenna_slips d_in_step; //!< all 0
    sample_history d_history;
    search_filter d_filter;
    beacon_search d_search;
    carrier_tracker d_carrier;
    slot_cleaner d_cleaner;
    frame_counter d_counter;
    double d_noise_threshold;

    std::int64_t d_searched = 1; //!< the position of the next window
    std::optional<peak> d_peak;  //!< the best window that a later one could still beat
    std::deque<awaited_slot> d_awaited;
    antenna_slips d_slips;
    std::optional<std::int64_t> d_heard; //!< the position of the last whole beacon
    std::uint64_t d_heard_row = 0;
    //! While the search is locked: where the next beacon is due, and its least match.
    std::optional<peak> d_expected;
    std::int64_t d_stray_wait = 0; //!< frames until idle time may be searched again
    std::int64_t d_hunt_from = 0;  //!< from here on the next one is overdue
    std::int64_t d_idle_from = 0;  //!< the end of the last slot
    bool d_silence_reported = false;
};

} // namespace gr::jadce
