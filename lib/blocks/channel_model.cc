// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/frame_block.h"
#include <gnuradio/jadce/channel_model.h>
#include <gnuradio/jadce/simulate.h>

namespace gr::jadce {
namespace {

class channel_model_impl final : public channel_model, public frame_block
{
public:
    channel_model_impl(const system_model& model, std::uint64_t seed)
        : gr::block("channel_model",
                    signature({ port_layout::devices(model) }, 1),
                    signature({ port_layout::samples(model) }, 1)),
          frame_block(
              { model }, { port_layout::devices(model) }, { port_layout::samples(model) }),
          d_seed(seed)
    {
    }

private:
    void advance() override
    {
        input_frame sent = pop(0);
        if (!sent.fault.empty()) {
            count_dropped(sent);
            return;
        }
        output_frame received;
        received.data.push_back(
            transmit(settings()->model, sent.data, d_seed, sent.identity.number));
        received.identity = std::move(sent.identity);
        send(std::move(received));
    }

    std::uint64_t d_seed;
};

} // namespace

channel_model::sptr channel_model::make(const system_model& model, std::uint64_t seed)
{
    return gnuradio::make_block_sptr<channel_model_impl>(model, seed);
}

} // namespace gr::jadce
