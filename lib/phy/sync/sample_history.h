// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/antenna_slips.h"
#include "phy/sync/frame_counter.h"

namespace gr::jadce {

/*!
 * \brief The latest sample vectors of a stream, with zeros in its breaks.
 *
 * A long break is filled only far enough to part what lies on its two sides. A *position*
 * counts sample vectors and filling; the *clock* counts sample vectors and all that was
 * missing.
 */
class sample_history
{
public:
    struct gap {
        std::int64_t begin, end; //!< positions of the filling
        std::uint64_t row;       //!< the first input sample vector after it
        clock_gap clock;
    };

    sample_history(int antennas, std::int64_t longest_filling)
        : d_antennas(antennas), d_longest_filling(longest_filling)
    {
    }

    void push(const std::complex<float>* samples, int count);
    //! Adds a break. One must come before the first sample vector.
    const gap& fill(std::optional<std::int64_t> missing, const char* reason);
    void forget_before(std::int64_t position);

    std::uint64_t rows_taken() const { return d_rows; }
    std::int64_t end() const;
    const std::complex<float>* at(std::int64_t position) const;
    //! A copy with the slips undone, and zeros for what is not held.
    rows copy(std::int64_t position, std::int64_t count, const antenna_slips& slips) const;

    const gap& gap_before(std::int64_t position) const;
    const gap* gap_within(std::int64_t position, std::int64_t count) const;
    std::int64_t clock_at(std::int64_t position) const;
    std::uint64_t row_at(std::int64_t position) const;

private:
    std::int64_t floats(std::int64_t count) const { return 2 * count * d_antennas; }

    int d_antennas;
    std::int64_t d_longest_filling;
    std::vector<float> d_buffer; //!< floats, as only those are appended by memcpy
    std::int64_t d_first = 0;    //!< the position of the buffer's first sample vector
    std::uint64_t d_rows = 0;
    std::deque<gap> d_gaps;
};

} // namespace gr::jadce
