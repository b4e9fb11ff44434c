// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/frame_block.h"
#include <gnuradio/jadce/packet_decoder.h>
#include <gnuradio/jadce/packet_solver.h>

namespace gr::jadce {
namespace {

class packet_decoder_impl final : public packet_decoder, public frame_block
{
public:
    packet_decoder_impl(packet_solver solver,
                        const port_layout& slots,
                        const std::string& frame_tag,
                        bool soft_bits)
        : gr::block("packet_decoder", signature({ slots }, 1), signature({}, 0)),
          frame_block({ solver.model() }, { slots }, {}, frame_tag),
          d_solver(std::move(solver)),
          d_with_soft_bits(soft_bits)
    {
        for (const pmt::pmt_t& port : { d_pdus, d_report, d_soft_bits }) {
            message_port_register_out(port);
        }
    }

    std::uint64_t frames() const override { return frame_block::frames(); }
    std::uint64_t dropped() const override { return frame_block::dropped(); }
    std::uint64_t packets() const override { return d_packets; }
    std::uint64_t undecoded() const override { return d_undecoded; }

private:
    void advance() override
    {
        const input_frame slot = pop(0);
        pmt_dict report;
        slot.identity.describe(report).set_count("offset", slot.offset);
        packet_result result;
        if (slot.fault.empty()) {
            result = d_solver.decode(slot.data);
            report.set_text("status", to_string(result.status));
            deliver(slot.identity, result);
            send({});
        } else {
            count_dropped(slot);
            report.set_text("status", "dropped").set_text("reason", slot.fault);
        }
        report.set("active", pmt::init_s32vector(result.devices.size(), result.devices))
            .set("delays", pmt::init_f64vector(result.delays.size(), result.delays))
            .set("undecoded",
                 pmt::init_s32vector(result.undecoded.size(), result.undecoded));
        if (!result.out_of_range.empty()) {
            report.set_text("out_of_range", result.out_of_range);
        }
        message_port_pub(d_report, report.value());
    }

    void deliver(const frame_identity& identity, const packet_result& result)
    {
        const auto about = [&](int device) {
            pmt_dict facts;
            return identity.describe(facts).set_count("device", device);
        };
        d_packets += result.devices.size();
        d_undecoded += result.undecoded.size();
        for (std::size_t n = 0; n < result.devices.size(); ++n) {
            pmt_dict facts = about(result.devices[n]);
            facts.set_real("snr_db", result.snr_db[n])
                .set_real("delay", result.delays[n])
                .set_real("offset", result.offsets[n]);
            const bytes& payload = result.payloads[n];
            message_port_pub(
                d_pdus,
                pmt::cons(facts.value(), pmt::init_u8vector(payload.size(), payload)));
        }
        if (d_with_soft_bits) {
            for (const auto& [device, bits] : result.soft_bits) {
                message_port_pub(d_soft_bits,
                                 pmt::cons(about(device).value(),
                                           pmt::init_f32vector(bits.size(), bits.data())));
            }
        }
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus");
    const pmt::pmt_t d_report = pmt::mp("report");
    const pmt::pmt_t d_soft_bits = pmt::mp("soft_bits");
    packet_solver d_solver;
    bool d_with_soft_bits;
    std::atomic<std::uint64_t> d_packets{ 0 }, d_undecoded{ 0 };
};

} // namespace

packet_decoder::sptr packet_decoder::make(const packet_format& link,
                                          int antennas,
                                          const std::optional<propagation>& air,
                                          const std::string& frame_tag,
                                          bool soft_bits)
{
    return gnuradio::make_block_sptr<packet_decoder_impl>(
        packet_solver(link, antennas, air),
        port_layout{ link.burst_length(), antennas, false },
        frame_tag,
        soft_bits);
}

} // namespace gr::jadce
