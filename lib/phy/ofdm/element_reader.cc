// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/element_reader.h"
#include "phy/arguments.h"
#include "phy/ofdm/grid.h"
#include <algorithm>

namespace gr::jadce {

void check_prefix(const frame_format& format, const propagation& channel)
{
    if (!format.is_ofdm()) {
        refuse_value("the format's fft_size", 0, "given, for its slots to be OFDM");
    }
    // The prefix rounded up, so that a range stated in seconds can fill it.
    const double prefix = (format.ofdm().prefix + 0.5) / format.sample_rate();
    if (channel.max_delay > prefix || channel.max_delay - channel.min_delay > prefix) {
        refuse("delays from ",
               channel.min_delay,
               " to ",
               channel.max_delay,
               " s do not fit in the prefix of ",
               format.ofdm().prefix / format.sample_rate(),
               " s: lengthen the prefix, or lower max_delay");
    }
}

element_reader::element_reader(const frame_format& format)
    : d_format(format), d_fft(format.ofdm().fft_size)
{
}

rows element_reader::read(const rows_view& slot, const propagation& channel)
{
    const ofdm_grid& grid = d_format.ofdm();
    // Filters ring on both sides of a symbol's edge, so the spare prefix is shared.
    const double middle =
        0.5 * (channel.min_delay + channel.max_delay + path_span(channel));
    const auto skipped = static_cast<int>(std::clamp<double>(
        std::round(0.5 * grid.prefix + middle * d_format.sample_rate()), 0, grid.prefix));
    const int early = grid.prefix - skipped;

    const float scale = 1 / std::sqrt(static_cast<float>(grid.fft_size));
    Eigen::Map<Eigen::VectorXcf> window(d_fft.get_inbuf(), grid.fft_size);
    const Eigen::Map<Eigen::VectorXcf> bins(d_fft.get_outbuf(), grid.fft_size);
    const int half = grid.subcarriers / 2;
    rows elements(Eigen::Index{ grid.subcarriers } * all_symbols(grid), slot.cols());
    for (Eigen::Index symbol = 0; symbol < all_symbols(grid); ++symbol) {
        const Eigen::Index first = symbol * (grid.fft_size + grid.prefix) + skipped;
        for (Eigen::Index m = 0; m < slot.cols(); ++m) {
            // What was read from the prefix goes back to the symbol's end.
            window << slot.col(m).segment(first + early, grid.fft_size - early),
                slot.col(m).segment(first, early);
            d_fft.execute();
            elements.col(m).segment(symbol * grid.subcarriers, grid.subcarriers)
                << scale * bins.tail(half),
                scale * bins.segment(1, half);
        }
    }
    return elements;
}

rows element_reader::pilot_rows(const rows& elements) const
{
    const ofdm_grid& grid = d_format.ofdm();
    return elements.middleRows(Eigen::Index{ grid.subcarriers } * first_pilot_symbol(grid),
                               d_format.length());
}

} // namespace gr::jadce
