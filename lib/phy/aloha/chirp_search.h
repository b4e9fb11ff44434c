// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/aloha/burst_modem.h"
#include "phy/bursts/burst_grid.h"

namespace gr::jadce::aloha {

//! Where a pair of chirps was heard.
struct chirp_peak {
    float score;
    double start; //!< of the burst's strongest path
    double carrier;
    bool plain; //!< it stands out with no whitening across the antennas
};

inline bool goes_before(const chirp_peak& a, const chirp_peak& b)
{
    return std::pair(a.plain, a.score) > std::pair(b.plain, b.score);
}

/*!
 * The first stage of the search, which all pilots and CFOs share. A CFO makes the up-chirp
 * seem early and the down-chirp as late. So two correlations give a burst's time and
 * carrier.
 *
 * It is a CFAR detector: each correlation's energy is taken over its own running mean.
 */
class chirp_search
{
public:
    //! The times that one run searches: whole cells.
    static constexpr int stretch = 12 * cell_samples;
    //! It reads `size` sample vectors, from `margin` before those.
    static constexpr int size = 2048;
    static constexpr int margin = 104;
    static constexpr double most_offset = 1.0 / 8;

    using cell_levels = Eigen::Array<double, stretch / cell_samples, 1>;

    chirp_search(const burst_map& map, int antennas, double max_offset);

    //! Adds the bursts whose up-chirp begins in the stretch from `first`. Unless `in_full`,
    //! it returns false in place of whitening the antennas, and adds only the plain ones.
    bool run(const residual_stream& stream,
             std::int64_t first,
             bool in_full,
             std::vector<chirp_peak>& peaks);
    //! The power of a resource element in each cell of the last run.
    const cell_levels& levels() const { return d_levels; }

private:
    void correlate(const planes& chirp, Eigen::ArrayXf& scores);
    void pair(std::int64_t first, std::vector<chirp_peak>& peaks) const;
    float score(int up, int lag) const;

    const double d_max_offset;
    const int d_reach; //!< the largest lag of the down-chirp, in samples
    const int d_half;  //!< the bins on each side of DC that a burst may fill
    const int d_chirp_start;
    const float d_threshold;
    burst_grid d_band;
    planes d_block, d_up, d_down, d_whole;
    Eigen::ArrayXf d_up_scores, d_down_scores, d_means;
    cell_levels d_levels;
};

} // namespace gr::jadce::aloha
