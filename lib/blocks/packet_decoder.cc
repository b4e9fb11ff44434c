// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "blocks/runtime/fault_log.h"
#include "blocks/runtime/pooled_block.h"
#include "phy/arguments.h"
#include <gnuradio/jadce/packet_decoder.h>

namespace gr::jadce {
namespace {

struct slot_job final : job_pool::job {
    slot_job(std::vector<packet_solver>& all, input_frame given, double share)
        : solvers(all), slot(std::move(given)), max_work(share)
    {
        fault = slot.fault;
    }

    void solve(int worker, bool /*alone*/) override
    {
        solvers[worker].set_max_work(max_work);
        result =
            solvers[worker].decode(slot.data, std::max(slot.idle_power.value_or(0), 0.0));
    }

    std::vector<packet_solver>& solvers;
    input_frame slot;
    double max_work;
    packet_result result;
};

class packet_decoder_impl final : public packet_decoder, public pooled_block
{
public:
    packet_decoder_impl(std::vector<packet_solver> solvers,
                        const port_layout& slots,
                        const std::string& frame_tag,
                        bool soft_bits,
                        const packet_decoder_options& options)
        : gr::block("packet_decoder", signature({ slots }, 1), signature({}, 0)),
          pooled_block({ solvers.front().model() }, slots, {}, frame_tag, options.threads),
          d_solvers(std::move(solvers)),
          d_with_soft_bits(soft_bits),
          d_with_channels(options.channels),
          d_drops_late(options.drop_late),
          d_max_work(options.solver.max_work)
    {
        for (const pmt::pmt_t& port : { d_pdus, d_report, d_soft_bits }) {
            message_port_register_out(port);
        }
    }

    std::uint64_t frames() const override { return frame_block::frames(); }
    std::uint64_t dropped() const override { return frame_block::dropped(); }
    std::uint64_t packets() const override { return d_packets; }
    std::uint64_t undecoded() const override { return d_undecoded; }
    finding_list findings() const override { return d_findings.all(); }

    void set_max_work(double share) override
    {
        packet_options{ "turbo", share }.check();
        d_max_work = share;
    }

private:
    void obey(const pmt::pmt_t& message) override
    {
        set_max_work(
            parse_command(message, { "max_work" }).real("max_work").value_or(d_max_work));
    }

    bool can_submit() override
    {
        return !waiting(0).empty() && (d_drops_late || pool().has_room());
    }

    void advance() override
    {
        while (pool().ready()) {
            conclude(*pool().collect<slot_job>());
        }
        if (can_submit()) {
            input_frame slot = pop(0);
            if (slot.fault.empty() && !pool().has_room()) {
                slot.fault = job_pool::too_late;
                slot.data = rows();
            }
            pool().submit(
                std::make_unique<slot_job>(d_solvers, std::move(slot), d_max_work));
        }
    }

    void conclude(slot_job& job)
    {
        input_frame& slot = job.slot;
        const packet_result& result = job.result;
        slot.fault = job.fault;
        pmt_dict report;
        slot.identity.describe(report).set_count("offset", slot.offset);
        if (slot.fault.empty()) {
            report.set_text("status", to_string(result.status));
            d_findings.add(result.findings, result.advice, frames(), report);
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
            if (d_with_channels) {
                const rows& channel = result.channels[n];
                facts.set("channel", pmt::init_c32vector(channel.size(), channel.data()));
            }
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
    std::vector<packet_solver> d_solvers;
    const bool d_with_soft_bits;
    const bool d_with_channels;
    const bool d_drops_late;
    fault_log d_findings{ [this](const std::string& text) { d_logger->warn("{}", text); } };
    std::atomic<double> d_max_work;
    std::atomic<std::uint64_t> d_packets{ 0 }, d_undecoded{ 0 };
};

} // namespace

packet_decoder::sptr packet_decoder::make(const packet_format& link,
                                          int antennas,
                                          const std::optional<propagation>& air,
                                          const std::string& frame_tag,
                                          bool soft_bits,
                                          const packet_decoder_options& options)
{
    check_between("threads", options.threads, 1, most_threads);
    std::vector<packet_solver> solvers;
    solvers.reserve(options.threads);
    for (int worker = 0; worker < options.threads; ++worker) {
        solvers.emplace_back(link, antennas, air, options.solver);
    }
    return gnuradio::make_block_sptr<packet_decoder_impl>(
        std::move(solvers),
        port_layout{ link.burst_length(), antennas, false },
        frame_tag,
        soft_bits,
        options);
}

} // namespace gr::jadce
