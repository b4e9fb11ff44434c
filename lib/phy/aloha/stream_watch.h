// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/aloha/sliding_receiver.h"
#include "phy/front_end/line_tracker.h"

namespace gr::jadce::aloha {

//! Accounts for the energy of the stream that a sliding_receiver reads, and names its
//! steady lines.
class stream_watch
{
public:
    //! \param step the radio's samples for each of the link's
    stream_watch(const aloha_format& link, double max_offset, double step);

    void restart();
    //! Call it after each stretch that the receiver takes.
    //! \param seen by the front end since the last call
    void follow(sliding_receiver& receiver, const finding_list& seen, finding_list& totals);
    //! The stream ends at this sample, which may cut a burst.
    void end_at(std::int64_t end) { d_state.last_start = end - d_link.burst_length(); }

private:
    void account(sliding_receiver& receiver, const sliding_receiver::stretch_power& closed);
    bool mirror_fits(const sliding_receiver& receiver);

    const aloha_format d_link;
    const double d_max_offset;
    const double d_step;
    const int d_span; //!< stretches that are advised together: about a burst

    struct state {
        adviser advice;
        line_tracker lines;
        noise_floor floor = {};
        std::int64_t last_start = INT64_MAX; //!< of a whole burst
        frame_outcome outcome = {};
        finding_list seen = {};
        int stretches = 0;      //!< since the last advice
        std::string cause = {}; //!< that it named
        bool was_named = false; //!< for what those stretches held
    };
    state d_state;
    std::unique_ptr<sliding_receiver> d_mirror; //!< made for the first trial
};

} // namespace gr::jadce::aloha
