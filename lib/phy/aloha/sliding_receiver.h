// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/aloha/burst_reader.h"
#include "phy/front_end/adviser.h"
#include "phy/front_end/line_canceller.h"
#include <deque>

namespace gr::jadce::aloha {

//! Runs the search and the bursts' turns in rounds, on the last few burst lengths of a
//! stream. Its times are in samples, and its CFOs in cycles a sample.
class sliding_receiver
{
public:
    static constexpr int stretch = chirp_search::stretch;

    sliding_receiver(const aloha_format& link,
                     int antennas,
                     double max_offset,
                     cancellation feedback);

    void restart();
    //! Takes the next stretch of finite samples, and adds the bursts that it settles.
    void take(rows& samples, aloha_result& settled);
    std::int64_t end() const { return d_stream.end(); }
    //! The samples after a burst's end by which it is settled.
    int latency() const;

    //! The power of a sample, in the units that came.
    struct stretch_power {
        std::int64_t first;
        double power;   //!< without its lines
        double left;    //!< and without its bursts
        double loudest; //!< the power of the strongest stretch that is kept
        bool is_whole;
    };
    //! The stretches on which the last take() has all but ended the work.
    const std::vector<stretch_power>& closed() const { return d_closed; }
    //! The lines that it took from the newest stretch.
    const std::vector<spectral_line>& lines() const { return d_newest_lines; }
    bool holds_packet() const;
    //! What the bursts have left of so many sample vectors, or of all that are kept.
    rows residual(std::int64_t first, int count) const;
    rows residual() const;

private:
    enum search_state { not_yet, plainly, in_full };
    //! What was last done to a stretch, and its cells' changes by then.
    struct stretch_state {
        std::int64_t first;
        float peak; //!< as it came
        double power = 0;
        bool is_closed = false;
        search_state searched = not_yet;
        chirp_search::cell_levels levels = chirp_search::cell_levels::Zero();
        chirp_search::cell_levels seen_changes = chirp_search::cell_levels::Zero();
    };
    using burst_list = std::vector<std::unique_ptr<stream_burst>>;

    void keep_scale(rows& samples, aloha_result& settled);
    void cancel_lines(std::int64_t first);
    double stretch_level() const;
    void close_before(std::int64_t time);
    bool search();
    bool is_known(const sighting& seen) const;
    bool admit(const sighting& seen);
    double change_over(const stream_burst& one) const;
    bool wants_turn(const stream_burst& one) const;
    bool turn(stream_burst& one, double least);
    bool sweep();
    bool is_echo(const stream_burst& one) const;
    void settle(std::int64_t before, aloha_result& settled);

    const aloha_format d_link;
    const burst_map d_map;
    burst_modem d_modem;
    const int d_hop;   //!< between rounds
    const int d_lag;   //!< a stretch is searched once it began this long ago
    const int d_depth; //!< a burst is settled once it began this long ago
    const std::size_t d_most_bursts;
    const int d_kept;
    residual_stream d_stream;
    line_canceller d_lines;
    chirp_search d_search;
    pilot_check d_check;
    burst_reader d_reader;

    double d_scale = 1; //!< from the samples to the stream
    std::deque<stretch_state> d_stretches;
    burst_list d_bursts;
    burst_list d_settled; //!< in the last hop, whose echoes may still come
    burst_list d_spare;
    std::vector<chirp_peak> d_peaks;
    planes d_stretch;
    std::vector<stretch_power> d_closed;
    std::vector<spectral_line> d_newest_lines;
};

} // namespace gr::jadce::aloha
