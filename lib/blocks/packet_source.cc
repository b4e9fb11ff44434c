// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/burst_source.h"
#include "blocks/runtime/pdu_queue.h"
#include "blocks/runtime/pmt_dict.h"
#include <gnuradio/jadce/packet_source.h>
#include <tuple>

namespace gr::jadce {
namespace {

class packet_source_impl final : public burst_source<packet_source>
{
public:
    packet_source_impl(
        const packet_format& link, burst_plan plan, int device, double amplitude, int queue)
        : gr::sync_block("packet_source",
                         io_signature::make(0, 0, 0),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          burst_source("packet_source", std::move(plan)),
          d_link(link),
          d_device(device),
          d_amplitude(static_cast<float>(amplitude)),
          d_queue(*this, d_logger, link.payload_bytes(), queue)
    {
        set_msg_handler(pdu_queue::port(),
                        [this](const pmt::pmt_t& pdu) { d_queue.take(pdu); });
    }

    std::uint64_t sent() const override { return d_queue.sent(); }
    std::uint64_t refused() const override { return d_queue.refused(); }
    std::uint64_t waiting() const override { return d_queue.waiting(); }

    bool stop() override
    {
        d_queue.warn_of_waiting();
        return true;
    }

private:
    const std::vector<gr_complex>& next_burst(std::int64_t frame,
                                              std::uint64_t item) override
    {
        add_item_tag(
            0, item, pmt::mp("frame"), pmt_dict().set_count("slot", frame).value());
        d_samples.clear();
        if (!d_queue.empty()) {
            const Eigen::VectorXcf burst =
                d_amplitude * d_link.waveform(d_device, d_queue.front());
            d_samples.assign(burst.begin(), burst.end());
            d_queue.pop();
        }
        return d_samples;
    }

    const packet_format d_link;
    const int d_device;
    const float d_amplitude;
    pdu_queue d_queue;
    std::vector<gr_complex> d_samples;
};

} // namespace

packet_source::sptr packet_source::make(const packet_format& link,
                                        const frame_format& format,
                                        int device,
                                        double amplitude,
                                        std::int64_t frames,
                                        int queue)
{
    check_between("device", device, 0, link.devices() - 1);
    const auto sizes = [](const ofdm_grid& grid) {
        return std::tie(
            grid.fft_size, grid.prefix, grid.subcarriers, grid.symbols, grid.data_symbols);
    };
    if (sizes(format.ofdm()) != sizes(link.ofdm()) ||
        format.sample_rate() != link.sample_rate()) {
        refuse(
            "the format's slot is not the link's burst: make it with link.frame_format()");
    }
    burst_plan plan{ format, {}, format.slot_offset(), frames, true };
    plan.check(amplitude);
    return gnuradio::make_block_sptr<packet_source_impl>(
        link, std::move(plan), device, amplitude, queue);
}

} // namespace gr::jadce
