// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel/column_products.h"
#include "model/channel/grid_columns.h"
#include "phy/bursts/burst_map.h"

namespace gr::jadce {

//! Correlates the pilot symbols of a grid with every device's pilot, over the search grid.
class pilot_scan
{
public:
    //! The arguments outlive this.
    pilot_scan(const burst_map& map, const grid_columns& book);

    //! Lists the devices that stand out of the noise, likeliest first.
    //! \param weights the inverse of the noise in each OFDM symbol
    const std::vector<int>& run(const planes& grid, const Eigen::ArrayXf& weights);
    //! The middle of the cell in which the last run heard most of a device.
    delay_cfo locate(int device);

    //! The multiply-adds of a run for each antenna, of which those on 16 bits count half.
    double work() const;

private:
    const burst_map& d_map;
    const grid_columns& d_book;
    column_products d_products;
    Eigen::ArrayXf d_weights; //!< of a tile's leading columns
    planes d_shapes;          //!< of each cell's leading modes, in those
    planes d_pilots;
    planes d_heard;
    planes d_own;
    planes d_in_cells;
    Eigen::ArrayXf d_tile_scores;
    Eigen::ArrayXf d_scores;
    std::vector<int> d_tiles;
    std::vector<int> d_found;
};

} // namespace gr::jadce
