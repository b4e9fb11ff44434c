// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/burst_source.h"
#include "blocks/runtime/pmt_dict.h"
#include <gnuradio/jadce/packet_source.h>
#include <atomic>
#include <deque>
#include <tuple>

namespace gr::jadce {
namespace {

//! Text is what Message Edit Box and Message Strobe send unless told otherwise.
std::optional<bytes> payload_of(const pmt::pmt_t& value)
{
    if (pmt::is_symbol(value)) {
        const std::string text = pmt::symbol_to_string(value);
        return bytes(text.begin(), text.end());
    }
    return pmt::is_u8vector(value) ? std::optional(pmt::u8vector_elements(value))
                                   : std::nullopt;
}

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
          d_room(queue)
    {
        const pmt::pmt_t port = pmt::mp("pdus");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& pdu) { take(pdu); });
    }

    std::uint64_t sent() const override { return d_sent; }
    std::uint64_t refused() const override { return d_refused; }
    std::uint64_t waiting() const override { return d_taken - d_sent; }

    bool stop() override
    {
        if (waiting() > 0) {
            d_logger->warn("{} PDU(s) are still waiting for a slot", waiting());
        }
        return true;
    }

private:
    void take(const pmt::pmt_t& pdu)
    {
        std::optional<bytes> payload = payload_of(pmt::is_pair(pdu) ? pmt::cdr(pdu) : pdu);
        if (!payload) {
            return turn_away("it holds neither bytes nor text");
        }
        if (payload->size() > static_cast<std::size_t>(d_link.payload_bytes())) {
            return turn_away(fmt::format("it has {} bytes, but payload_bytes is {}",
                                         payload->size(),
                                         d_link.payload_bytes()));
        }
        if (d_queue.size() == d_room) {
            return turn_away(fmt::format("the queue of {} is full", d_room));
        }
        d_queue.push_back(std::move(*payload));
        ++d_taken;
    }

    void turn_away(const std::string& cause)
    {
        // A source that is too fast would fill the log.
        constexpr std::uint64_t in_full = 100;
        if (const std::uint64_t count = ++d_refused;
            count <= in_full || count % in_full == 0) {
            d_logger->warn("refused a PDU ({} so far): {}", count, cause);
        }
    }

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
            d_queue.pop_front();
            ++d_sent;
        }
        return d_samples;
    }

    const packet_format d_link;
    const int d_device;
    const float d_amplitude;
    const std::size_t d_room;
    std::deque<bytes> d_queue; //!< the handler and work() share one thread
    std::vector<gr_complex> d_samples;
    std::atomic<std::uint64_t> d_taken{ 0 }, d_sent{ 0 }, d_refused{ 0 };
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
    check_between("queue", queue, 1, 1'000'000);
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
