// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/sample_codes.h"
#include <gnuradio/jadce/quantized_receiver.h>
#include <gnuradio/jadce/quantizer.h>
#include <cmath>

namespace gr::jadce {
namespace {

class quantizer_impl final : public quantizer
{
public:
    quantizer_impl(quantized_receiver cells, int antennas, int width)
        : gr::sync_block(
              "quantizer", row_of_samples(antennas, 32), row_of_samples(antennas, width)),
          d_cells(std::move(cells)),
          d_antennas(antennas),
          d_width(width)
    {
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const Eigen::Index samples = noutput_items * d_antennas;
        d_levels.resize(samples, 1);
        std::copy_n(
            static_cast<const gr_complex*>(input_items[0]), samples, d_levels.data());
        d_cells.convert(d_levels);
        if (d_width == 8) {
            write_codes(static_cast<std::int8_t*>(output_items[0]));
        } else if (d_width == 16) {
            write_codes(static_cast<std::int16_t*>(output_items[0]));
        } else {
            std::copy_n(
                d_levels.data(), samples, static_cast<gr_complex*>(output_items[0]));
        }
        return noutput_items;
    }

private:
    template <typename Code>
    void write_codes(Code* codes) const
    {
        const auto* levels = reinterpret_cast<const double*>(d_levels.data());
        const double justify = std::ldexp(1.0, d_width - d_cells.bits());
        for (Eigen::Index n = 0; n < 2 * d_levels.size(); ++n) {
            const double cell = std::floor(levels[n] / d_cells.step());
            codes[n] = static_cast<Code>(std::isfinite(cell) ? cell * justify : 0);
        }
    }

    const quantized_receiver d_cells;
    const Eigen::Index d_antennas;
    const int d_width;
    matrix d_levels;
};

} // namespace

quantizer::sptr
quantizer::make(int bits, double step, int antennas, const std::string& format)
{
    const int width = bits_of_format(format);
    check_between("bits", bits, 1, std::min(width, 16));
    check_between("antennas", antennas, 1, most_antennas);
    check_between("step", step, 1e-30, 1e30);
    return gnuradio::make_block_sptr<quantizer_impl>(
        quantized_receiver(1.0, bits, step), antennas, width);
}

} // namespace gr::jadce
