// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/lmmse.h"
#include "phy/bursts/burst.h"

namespace gr::jadce {

// Each detector sets the LLRs and SINRs of bursts whose soft symbols are cancelled from the
// grid. Its `weights` are the inverse of the noise in each OFDM symbol.

//! Takes all other bursts for noise, so its cost is linear in their number.
class matched_filter
{
public:
    //! The map outlives this.
    explicit matched_filter(const burst_map& map) : d_map(map) {}

    void detect(burst& one, const planes& grid, const Eigen::ArrayXf& weights);

private:
    const burst_map& d_map;
    planes d_matched;
};

//! Filters each symbol's chips and antennas against what is uncertain of all the bursts.
class lmmse_detector
{
public:
    //! The map outlives this.
    explicit lmmse_detector(const burst_map& map);

    void detect(const std::vector<burst*>& all,
                const planes& grid,
                const Eigen::ArrayXf& weights);

private:
    void load(const burst& one, kernels::lmmse_sender& sender) const;

    const burst_map& d_map;
    int d_period;             //!< in symbols, after which the subcarriers repeat
    std::vector<int> d_times; //!< the OFDM symbol of each chip
    Eigen::ArrayXf d_roots;
    planes d_heard;
    std::vector<kernels::lmmse_sender> d_senders;
    planes d_scratch;
};

} // namespace gr::jadce
