// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/sync/stream_clock.h"
#include <gnuradio/tags.h>
#include <algorithm>
#include <functional>
#include <vector>

namespace gr::jadce {

/*!
 * \brief Reads rx_time, rx_rate and rx_freq, and tells where they show lost sample vectors.
 *
 * UHD tags a start, a retune and an overflow alike, and only the times tell them apart.
 * Without hardware time, gr-soapy marks an overflow by repeating its rate and frequency.
 */
class radio_tags
{
public:
    using range = std::vector<gr::tag_t>::const_iterator;

    struct reading {
        std::optional<stream_break> gap; //!< the first rx_time is always one
        bool stamped = false;
        //! A new rx_rate that is neither the stated rate nor a multiple of it.
        std::optional<double> odd_rate;
    };

    //! \param stated_rate 0 to take that of the tags
    //! \param warn        is told of malformed tags
    radio_tags(double stated_rate, std::function<void(const std::string&)> warn);

    //! Takes all the tags of one sample vector, which each antenna may repeat.
    reading read(std::uint64_t row, range first, range last);

    stream_clock& clock() { return d_clock; }
    //! The sample vectors are numbered anew, so that times cannot be compared across them.
    void forget_time() { d_clock = stream_clock(d_clock.sample_rate()); }
    //! Forgets all, for a new stream.
    void clear() { *this = radio_tags(d_stated_rate, d_warn); }

private:
    std::optional<double> take_rate(double rate);

    double d_stated_rate;
    std::function<void(const std::string&)> d_warn;
    stream_clock d_clock;
    std::optional<double> d_rate, d_frequency; //!< as last tagged
};

//! Calls visit(item, first, last) with the tags of each item that has any, in order.
template <typename Visit>
void for_each_tagged_row(std::vector<gr::tag_t>& tags, const Visit& visit)
{
    std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    for (auto first = tags.cbegin(); first != tags.cend();) {
        const auto last =
            std::upper_bound(first, tags.cend(), *first, gr::tag_t::offset_compare);
        visit(first->offset, first, last);
        first = last;
    }
}

} // namespace gr::jadce
