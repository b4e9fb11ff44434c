// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/front_end.h"
#include <utility>

namespace gr::jadce {

//! Takes impulses and strong tones out of what the search for a beacon sees, as they would
//! hide it. The slots are cut from the samples as they came.
class search_filter
{
public:
    explicit search_filter(int beacon_length) : d_length(beacon_length) {}

    //! Looks for tones, in some of the stretches in which a beacon is overdue.
    //! \param is_cut the stretch has a break, so that the next must be looked at too
    void learn(const rows& samples, bool is_cut);

    //! What the front end has made of those since the last call.
    finding_list take_seen() { return std::exchange(d_seen, {}); }

    //! The samples, or a copy that lasts until the next call.
    sample_map run(const rows_view& samples);
    //! The same in double precision, and with zeros for samples that would spoil a sum.
    matrix usable(const rows& samples);

private:
    int d_length;
    front_end d_front_end{ of_a_stream };
    finding_list d_unreported;
    finding_list d_seen;
    std::vector<double> d_lines; //!< in cycles a sample
    int d_wait = 0;              //!< stretches until the next look
    rows d_filtered;
};

} // namespace gr::jadce
