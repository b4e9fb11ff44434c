// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/frame_block.h"
#include "blocks/runtime/stamps.h"
#include "model/measured_rows.h"
#include <gnuradio/jadce/device_source.h>
#include <gnuradio/jadce/interruptible.h>
#include <boost/thread/thread.hpp>
#include <stdexcept>

namespace gr::jadce {
namespace {

struct draw_abandoned {
};

class device_source_impl final : public device_source, public frame_block
{
public:
    device_source_impl(const system_model& model,
                       std::uint64_t seed,
                       std::uint64_t limit,
                       matrix measured)
        : gr::block("device_source",
                    signature({}, 0),
                    signature({ port_layout::devices(model) }, 1)),
          frame_block({ model }, {}, { port_layout::devices(model) }),
          d_seed(seed),
          d_limit(limit),
          d_measured(std::move(measured))
    {
    }

private:
    void adopt(const block_settings& next) override
    {
        check_measured(next.model, d_measured);
    }

    bool can_advance() override { return d_limit == 0 || d_number < d_limit; }

    void advance() override
    {
        output_frame next;
        next.identity = { d_number++, d_serial++, current_stamp(), {} };
        // A custom_prior's sampler may throw, or take any time.
        try {
            const interruptible scope([] {
                if (boost::this_thread::interruption_requested()) {
                    throw draw_abandoned();
                }
            });
            next.data.push_back(
                draw_from_checked(
                    settings()->model, d_seed, next.identity.number, d_measured)
                    .channels);
        } catch (const draw_abandoned&) {
            --d_number;
            --d_serial;
            return;
        } catch (const std::exception&) {
            count_failure();
            throw;
        }
        send(std::move(next));
    }

    void end_stream() override { d_number = 0; }

    std::uint64_t d_seed;
    std::uint64_t d_limit;
    matrix d_measured;
    std::uint64_t d_number = 0;
    std::uint64_t d_serial = 0;
};

} // namespace

device_source::sptr device_source::make(const system_model& model,
                                        std::uint64_t seed,
                                        std::int64_t frames,
                                        const matrix& measured)
{
    if (frames < 0) {
        throw std::invalid_argument(
            fmt::format("frames is {}, but must be positive, or 0 for no end", frames));
    }
    check_measured(model, measured);
    return gnuradio::make_block_sptr<device_source_impl>(model, seed, frames, measured);
}

} // namespace gr::jadce
