// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/frame_block.h"
#include "phy/arguments.h"
#include "phy/ofdm/element_reader.h"
#include <gnuradio/jadce/ofdm_demodulator.h>

namespace gr::jadce {
namespace {

void check_demodulator(const system_model& model, const frame_format& format)
{
    check_prefix(format, model.propagation());
    slot_samples(format, model);
    if (model.field() == number_field::real || !model.receiver().is_linear()) {
        refuse("OFDM needs a complex model with a gaussian_receiver: a converter acts on "
               "samples, and its error is only noise to resource elements");
    }
}

class ofdm_demodulator_impl final : public ofdm_demodulator, public frame_block
{
public:
    ofdm_demodulator_impl(const system_model& model,
                          const frame_format& format,
                          const std::string& frame_tag)
        : gr::block("ofdm_demodulator",
                    signature({ port_layout::samples(model) }, 1),
                    signature({ port_layout::samples(model) }, 1)),
          frame_block({ model },
                      { { format.slot_length(), model.antennas(), false } },
                      { port_layout::samples(model) },
                      frame_tag),
          d_format(format),
          d_reader(format)
    {
    }

private:
    void adopt(const block_settings& next) override
    {
        check_demodulator(next.model, d_format);
    }

    void advance() override
    {
        input_frame slot = pop(0);
        if (!slot.fault.empty()) {
            count_dropped(slot);
            return;
        }
        output_frame elements;
        elements.data.push_back(
            d_reader.pilot_rows(d_reader.read(slot.data, settings()->model.propagation())));
        elements.identity = std::move(slot.identity);
        send(std::move(elements));
    }

    frame_format d_format;
    element_reader d_reader;
};

} // namespace

ofdm_demodulator::sptr ofdm_demodulator::make(const system_model& model,
                                              const frame_format& format,
                                              const std::string& frame_tag)
{
    check_demodulator(model, format);
    return gnuradio::make_block_sptr<ofdm_demodulator_impl>(model, format, frame_tag);
}

} // namespace gr::jadce
