// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/arguments.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/jadce/converter_input.h>
#include <gnuradio/jadce/quantized_receiver.h>
#include <gnuradio/jadce/quantizer.h>
#include <volk/volk.h>
#include <cmath>

namespace gr::jadce {
namespace {

//! The bits of I in one sample: 8, 16, or 32 for floats.
int bits_of_format(const std::string& format)
{
    if (format != "sc8" && format != "sc16" && format != "fc32") {
        refuse_value("format", '"' + format + '"', R"("sc8", "sc16" or "fc32")");
    }
    return std::stoi(format.substr(2));
}

io_signature::sptr row_of_samples(int antennas, int bits)
{
    return io_signature::make(1, 1, antennas * 2 * bits / 8);
}

class converter_input_impl final : public converter_input
{
public:
    converter_input_impl(int width, double unit, std::vector<gr_complex> shift)
        : gr::sync_block("converter_input",
                         row_of_samples(static_cast<int>(shift.size()), width),
                         row_of_samples(static_cast<int>(shift.size()), 32)),
          d_width(width),
          d_codes_per_unit(static_cast<float>(1 / unit)),
          d_antennas(shift.size()),
          d_shift(std::move(shift))
    {
    }

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        auto* out = static_cast<float*>(output_items[0]);
        const std::size_t samples = noutput_items * d_antennas;
        if (d_width == 8) {
            const auto* codes = static_cast<const std::int8_t*>(input_items[0]);
            volk_8i_s32f_convert_32f(out, codes, d_codes_per_unit, 2 * samples);
        } else {
            const auto* codes = static_cast<const std::int16_t*>(input_items[0]);
            volk_16i_s32f_convert_32f(out, codes, d_codes_per_unit, 2 * samples);
        }
        while (d_shift.size() < samples) {
            d_shift.push_back(d_shift[d_shift.size() - d_antennas]);
        }
        volk_32f_x2_add_32f(
            out, out, reinterpret_cast<float*>(d_shift.data()), 2 * samples);
        return noutput_items;
    }

private:
    const int d_width;
    const float d_codes_per_unit;
    const std::size_t d_antennas;
    std::vector<gr_complex> d_shift; //!< half a code less the DC offset, row after row
};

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

converter_input::sptr converter_input::make(const system_model& model,
                                            const std::string& format,
                                            int code_bits,
                                            double full_scale,
                                            const std::vector<gr_complex>& dc_offset)
{
    if (format != "sc8" && format != "sc16") {
        refuse_value("format", '"' + format + '"', R"("sc8" or "sc16")");
    }
    const int width = bits_of_format(format);
    check_between("code_bits", code_bits, 0, width);
    code_bits = code_bits == 0 ? width : code_bits;

    const auto* cells = model.receiver().quantizer();
    if (cells != nullptr && cells->bits() > code_bits) {
        refuse_value("the model's bits",
                     cells->bits(),
                     "at most the " + std::to_string(code_bits) + " of the codes");
    }
    if (full_scale == 0) {
        full_scale = cells != nullptr ? std::ldexp(cells->step(), cells->bits() - 1) : 1;
    }
    check_between("full_scale", full_scale, 1e-30, 1e30);
    const double unit = std::ldexp(full_scale, 1 - code_bits);

    const auto half = static_cast<float>(unit / 2);
    std::vector<gr_complex> shift(model.antennas(), { half, half });
    if (!dc_offset.empty() && dc_offset.size() != shift.size()) {
        refuse_value("the length of dc_offset",
                     dc_offset.size(),
                     "0 or the number of antennas, " + std::to_string(shift.size()));
    }
    for (std::size_t m = 0; m < dc_offset.size(); ++m) {
        if (!std::isfinite(std::abs(dc_offset[m]))) {
            refuse_value("dc_offset[" + std::to_string(m) + "]", dc_offset[m], "finite");
        }
        shift[m] -= dc_offset[m];
    }
    return gnuradio::make_block_sptr<converter_input_impl>(width, unit, std::move(shift));
}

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
