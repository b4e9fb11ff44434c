// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/buffer_size.h"
#include "blocks/runtime/sample_codes.h"
#include <gnuradio/jadce/converter_input.h>
#include <gnuradio/jadce/quantized_receiver.h>
#include <volk/volk.h>
#include <cmath>

namespace gr::jadce {
namespace {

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
        set_min_output_buffer(0, radio_buffer_items(static_cast<int>(d_antennas)));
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
    std::vector<gr_complex> d_shift; //!< half a code less the DC offset, for each sample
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

} // namespace gr::jadce
