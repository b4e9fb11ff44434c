// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel/channel_response.h"

namespace gr::jadce {

//! A Gaussian of low rank for each cell of a tile, in the tile's basis.
struct cell_table {
    vector powers; //!< of the modes of a cell, which sum to nearly 1
    //! A column for each cell and mode, cell after cell. Those of one cell are orthonormal.
    Eigen::MatrixXcf shapes;

    int rank() const { return static_cast<int>(powers.size()); }
};

/*!
 * The range of delays and CFOs, as EP sees it.
 *
 * The range is cut into equal tiles. Within one, every response is nearly a sum of a few
 * basis responses, which make a device's columns of H. The prior is a mixture over the
 * cells of all tiles. Tiles are shifted copies of the first, so the work grows only in
 * proportion to the range, and nothing is stored for each device.
 */
class search_grid
{
public:
    //! One axis of the grid.
    struct side {
        int tiles = 1;
        int cells = 1; //!< in a tile
        double low = 0;
        double cell_width = 0;
        matrix basis;  //!< of the first tile, with columns of unit mean square
        vector powers; //!< of those, over the tile's range

        //! From the first tile to another.
        double shift(int tile) const { return tile * cells * cell_width; }
    };

    //! Throws if the range has too many cells.
    explicit search_grid(const channel_response& response);

    const side& along(int axis) const { return d_sides.at(axis); }
    //! Tile t is offset tile t / (delay tiles), and delay tile t % (delay tiles).
    int tiles() const { return d_sides[0].tiles * d_sides[1].tiles; }
    int cells() const { return d_sides[0].cells * d_sides[1].cells; }
    //! Each column of a tile is the product of one basis response of each axis.
    const std::vector<std::array<int, 2>>& pairs() const { return d_pairs; }
    int tile_columns() const { return static_cast<int>(d_pairs.size()); }
    //! K, the columns of one device.
    int columns() const { return tiles() * tile_columns(); }

    //! Each Gaussian covers its whole cell, so that no device falls between two.
    const cell_table& covering() const { return d_covering; }
    //! Each is the channel's own modes at the centre of its cell.
    const cell_table& centres() const { return d_centres; }

    //! Cells are numbered through one tile, and then the next.
    delay_cfo centre(int cell) const;

private:
    std::array<side, 2> d_sides;
    std::vector<std::array<int, 2>> d_pairs;
    cell_table d_covering;
    cell_table d_centres;
};

} // namespace gr::jadce
