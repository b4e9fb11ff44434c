// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/radio_tags.h"

namespace gr::jadce {

//! The key of a tag by which a simulated source says that it began anew at unlock().
constexpr const char* restart_key = "jadce_restart";

/*!
 * \brief Keeps the time of a stream through overflows, retunes and lock(), for every block
 * that takes a radio's samples.
 *
 * A *row* counts the sample vectors that came, and a *position* those that were lost too.
 * After a break of unknown length there is no position, until an rx_time tells it.
 */
class radio_clock
{
public:
    //! What happened just before a row.
    struct event {
        std::optional<stream_break> gap; //!< the first rx_time is always one
        bool lost_rows = false;          //!< the gap is not only the first news of the time
        bool restarted = false;          //!< the stream has begun anew, at position 0
        std::optional<double> odd_rate;  //!< see radio_tags
    };

    radio_clock(double stated_rate, std::function<void(const std::string&)> warn)
        : d_tags(stated_rate, std::move(warn))
    {
    }

    //! Begins a stream.
    void clear();
    //! unlock() has emptied the buffers. Only the next row's tags can tell what that cost.
    void interrupt() { d_interrupted = d_row > 0; }
    //! No row has come since then.
    bool is_interrupted() const { return d_interrupted; }

    /*!
     * \brief Follows the next `count` rows, which begin at the item `first`.
     *
     * It calls take(offset, rows) for each run of them, and follow(event) in between.
     */
    template <typename Take, typename Follow>
    void read(std::vector<gr::tag_t>& tags,
              std::uint64_t first,
              int count,
              const Take& take,
              const Follow& follow)
    {
        int done = 0;
        const auto advance = [&](int end) {
            if (end > done && d_interrupted) {
                follow(read_row(tags.cend(), tags.cend()));
            }
            if (end > done) {
                take(done, end - done);
                d_row += end - done;
                done = end;
            }
        };
        for_each_tagged_row(tags, [&](std::uint64_t item, auto begin, auto end) {
            advance(static_cast<int>(item - first));
            follow(read_row(begin, end));
        });
        advance(count);
    }

    //! Of the next sample vector, as is the position.
    std::uint64_t row() const { return d_row; }
    std::optional<std::int64_t> position() const;
    //! The radio's time, if it has told one that still holds at this row.
    std::optional<radio_time> time_at(std::uint64_t row)
    {
        return d_tags.clock().time_at(row);
    }
    void forget_before(std::uint64_t row) { d_tags.clock().forget_before(row); }

private:
    event read_row(radio_tags::range first, radio_tags::range last);
    void regain(radio_time time, event& found);

    radio_tags d_tags;
    std::uint64_t d_row = 0;
    std::uint64_t d_resumed = 0; //!< the first row after the last unlock()
    bool d_interrupted = false;
    std::int64_t d_lost = 0; //!< positions less rows, as far as that is known
    bool d_has_position = true;
    std::optional<radio_time> d_origin; //!< of position 0
    bool d_was_set = false;             //!< the radio's clock, since then
};

} // namespace gr::jadce
