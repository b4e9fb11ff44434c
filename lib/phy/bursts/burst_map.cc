// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/bursts/burst_map.h"
#include "base/checks.h"
#include "kernels/columns.h"
#include "phy/ofdm/grid.h"
#include <gnuradio/jadce/pilots.h>
#include <numeric>

namespace gr::jadce {
namespace {

float qpsk_level(std::uint8_t bit)
{
    return static_cast<float>(M_SQRT1_2) * static_cast<float>(1 - 2 * bit);
}

} // namespace

burst_map::burst_map(const ofdm_grid& grid, int coded_bits, int spread_over, bool chirps)
    : ofdm(grid),
      width(grid.subcarriers),
      pitch(kernels::round_to_line(width)),
      length(all_symbols(grid)),
      first_pilot(first_pilot_symbol(grid)),
      end_pilot(first_pilot + grid.symbols),
      symbols(coded_bits / 2),
      spreading(spread_over),
      times(Eigen::ArrayXf::LinSpaced(length, 0, static_cast<float>(length - 1)) -
            static_cast<float>(first_pilot + end_pilot - 1) / 2),
      d_chirps(chirps),
      d_pilots(width * grid.symbols)
{
    for (int chip = 0; chip < d_pilots; ++chip) {
        d_rows.push_back((first_pilot + chip / width) * pitch + chip % width);
    }
    // Steps near the golden section keep any few chips in a row far apart.
    int across = 3 * width / 8;
    while (std::gcd(across, width) != 1) {
        ++across;
    }
    const int depth = grid.data_symbols;
    const int along = 3 * depth / 8;
    for (int round = 0; round < depth; ++round) {
        for (int step = 0; step < width; ++step) {
            const int t = (round + along * step) % depth;
            d_rows.push_back((t < first_pilot ? t : t + grid.symbols) * pitch +
                             across * step % width);
        }
    }
}

void burst_map::write_chips(int device, planes& chips) const
{
    const bytes bits = gold_sequence(std::int64_t{ 2 } * width * length, device);
    chips.resize(rows(), 1);
    float* const re = chips.re(0);
    float* const im = chips.im(0);
    for (std::size_t n = 0; n < d_rows.size(); ++n) {
        re[d_rows[n]] = qpsk_level(bits[2 * n]);
        im[d_rows[n]] = qpsk_level(bits[2 * n + 1]);
    }
    for (int k = 0; k < width && d_chirps; ++k) {
        const int bin = bin_of(ofdm, k);
        const std::complex<float> up(std::polar(1.0, -M_PI * bin * (bin + width) / width));
        const int row = (first_pilot + ofdm.symbols / 2) * pitch + k;
        chips.set(row - pitch, 0, up);
        chips.set(row, 0, std::conj(up));
    }
}

void burst_map::spread(const planes& chips, const planes& qpsk, planes& elements) const
{
    elements.zero(rows(), 1);
    float* const re = elements.re(0);
    float* const im = elements.im(0);
    std::fill_n(re, rows(), 1.0F);
    const int* next = &d_rows[d_pilots];
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const std::complex<float> value = qpsk.get(symbol, 0);
        for (const int* end = next + spreading; next != end; ++next) {
            re[*next] = value.real();
            im[*next] = value.imag();
        }
    }
    kernels::modulate(
        kernels::modulation::set, { chips, 0 }, { elements, 0 }, 1, elements, 0);
}

Eigen::VectorXcf burst_map::modulate(int device, const bytes& bits) const
{
    planes chips;
    planes qpsk;
    planes elements;
    write_chips(device, chips);
    map_qpsk(bits, qpsk);
    spread(chips, qpsk, elements);
    const Eigen::VectorXcd samples = modulate_symbols(
        ofdm, unpack(elements).reshaped(pitch, length).topRows(width).reshaped());
    return (std::sqrt(samples.size()) * samples.normalized()).cast<std::complex<float>>();
}

void check_burst_size(const ofdm_grid& grid)
{
    // A receiver holds several copies of each burst that it hears.
    constexpr int most_elements = 1 << 16;
    if (const int elements = all_symbols(grid) * grid.subcarriers;
        elements > most_elements) {
        refuse("a burst would have ",
               elements,
               " resource elements, and may have ",
               most_elements,
               ": lower payload_bytes or spreading");
    }
}

void map_qpsk(const bytes& bits, planes& qpsk)
{
    qpsk.resize(static_cast<int>(bits.size() / 2), 1);
    for (std::size_t n = 0; n < bits.size() / 2; ++n) {
        qpsk.re(0)[n] = qpsk_level(bits[2 * n]);
        qpsk.im(0)[n] = qpsk_level(bits[2 * n + 1]);
    }
}

} // namespace gr::jadce
