// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/packets/burst_map.h"
#include "phy/ofdm/grid.h"
#include <gnuradio/jadce/pilots.h>
#include <numeric>

namespace gr::jadce {

burst_map::burst_map(const packet_format& link)
    : d_pilots(link.ofdm().subcarriers * link.ofdm().symbols),
      d_symbols(link.coded_bits() / 2),
      d_spreading(link.spreading()),
      d_places(d_pilots)
{
    const ofdm_grid& grid = link.ofdm();
    const int width = grid.subcarriers;
    const int before = first_pilot_symbol(grid);
    std::iota(d_places.begin(), d_places.end(), before * width);

    // Steps near the golden section keep any few chips in a row far apart.
    int across = 3 * width / 8;
    while (std::gcd(across, width) != 1) {
        ++across;
    }
    const int along = 3 * grid.data_symbols / 8;
    for (int round = 0; round < grid.data_symbols; ++round) {
        for (int step = 0; step < width; ++step) {
            const int symbol = (round + along * step) % grid.data_symbols;
            d_places.push_back((symbol < before ? symbol : symbol + grid.symbols) * width +
                               across * step % width);
        }
    }
}

Eigen::VectorXcf burst_map::chips(int device) const
{
    Eigen::VectorXcf placed(elements());
    placed(d_places) = qpsk_of(gold_sequence(std::int64_t{ 2 } * elements(), device));
    return placed;
}

Eigen::VectorXcf burst_map::spread(Eigen::VectorXcf chips,
                                   const Eigen::VectorXcf& symbols) const
{
    for (int symbol = 0; symbol < d_symbols; ++symbol) {
        for (int chip = 0; chip < d_spreading; ++chip) {
            chips(place(symbol, chip)) *= symbols(symbol);
        }
    }
    return chips;
}

Eigen::VectorXcf qpsk_of(const bytes& bits)
{
    const auto level = [&](Eigen::Index n) {
        return static_cast<float>(bits[n] == 0 ? M_SQRT1_2 : -M_SQRT1_2);
    };
    Eigen::VectorXcf symbols(bits.size() / 2);
    for (Eigen::Index n = 0; n < symbols.size(); ++n) {
        symbols(n) = { level(2 * n), level(2 * n + 1) };
    }
    return symbols;
}

} // namespace gr::jadce
