// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/fault_log.h"
#include "blocks/runtime/radio_clock.h"
#include "blocks/runtime/scheduler.h"
#include "blocks/runtime/time_tag.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/jadce/aloha_decoder.h>
#include <atomic>
#include <chrono>
#include <thread>
#include <utility>

namespace gr::jadce {
namespace {

// Of a turn of work(), so that stop() waits for few rounds of the receiver.
constexpr int longest_piece = 4096;
// In seconds of the stream.
constexpr double status_period = 0.5;
// A block that takes only messages ends with this one, and may leave the last unread.
constexpr std::chrono::milliseconds last_messages{ 20 };

// Of a sample in a silent stream: -300 dB.
constexpr double silence_power = 1e-30;

double finite_energy(const rows_view& samples)
{
    if (const float energy = samples.squaredNorm(); std::isnormal(energy)) {
        return energy;
    }
    return rows(samples.array().isFinite().select(samples, 0))
        .cast<std::complex<double>>()
        .squaredNorm();
}

class aloha_decoder_impl final : public aloha_decoder
{
public:
    aloha_decoder_impl(aloha_solver solver,
                       const aloha_format& link,
                       double radio_rate,
                       int ports)
        : gr::block(
              "aloha_decoder",
              io_signature::make(
                  ports, ports, solver.antennas() / ports * int{ sizeof(gr_complex) }),
              io_signature::make(0, 0, 0)),
          d_solver(std::move(solver)),
          d_rate(radio_rate > 0 ? radio_rate : link.sample_rate()),
          d_burst_length(link.burst_length() * d_rate / link.sample_rate()),
          d_radio(d_rate, d_warn)
    {
        message_port_register_out(d_pdus);
        message_port_register_out(d_report);
    }

    std::uint64_t packets() const override { return d_packets; }
    std::uint64_t undecoded() const override { return d_undecoded; }
    std::uint64_t overflows() const override { return d_overflows; }
    finding_list findings() const override { return d_findings.all(); }

    bool start() override
    {
        d_held = 0;
        if (d_scheduler.note_start()) {
            d_radio.interrupt();
        } else {
            d_radio.clear();
            d_findings.clear();
            d_first = d_next = 0;
            d_origin = radio_time();
            d_was_stamped = false;
            d_packets = d_undecoded = d_overflows = 0;
        }
        return true;
    }

    bool stop() override
    {
        // No tag can tell any more that the last unlock() lost nothing.
        if (d_radio.is_interrupted()) {
            note_overflow({});
        }
        finish();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), has_ended() ? 1 : d_held + 1);
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        const int count = std::min(
            *std::min_element(ninput_items.begin(), ninput_items.end()), longest_piece);
        if (count == d_held) {
            finish();
            std::this_thread::sleep_for(last_messages);
            return WORK_DONE;
        }
        d_piece.resize(count, d_solver.antennas());
        const auto width = static_cast<Eigen::Index>(d_piece.cols() / input_items.size());
        for (std::size_t port = 0; port < input_items.size(); ++port) {
            d_piece.middleCols(static_cast<Eigen::Index>(port) * width, width) =
                rows::Map(static_cast<const gr_complex*>(input_items[port]), count, width);
        }
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, d_held, count);
        d_radio.read(
            tags,
            nitems_read(0) + d_held,
            count - d_held,
            [&](int offset, int run) { take(d_piece.middleRows(d_held + offset, run)); },
            [&](const radio_clock::event& tagged) { follow(tagged); });
        d_radio.forget_before(d_radio.row());
        // With an empty buffer, the stream's end would stop this block before it could
        // flush.
        d_held = 1;
        consume_each(count - d_held);
        return 0;
    }

private:
    bool has_ended() const
    {
        for (std::size_t port = 0; port < d_scheduler.inputs(); ++port) {
            if (const auto [available, closed] = d_scheduler.input(port);
                closed && available <= d_held) {
                return true;
            }
        }
        return false;
    }

    void take(const rows_view& samples)
    {
        d_status.energy += finite_energy(samples);
        d_status.count += samples.rows();
        decode(samples, true);
        d_has_samples = true;
        if (static_cast<double>(d_status.count) >= status_period * d_rate) {
            publish_status();
        }
    }

    void decode(const rows_view& samples, bool more)
    {
        const auto began = std::chrono::steady_clock::now();
        const aloha_result found = d_solver.decode(samples, more);
        d_status.busy += std::chrono::steady_clock::now() - began;
        d_status.invalid += found.invalid;
        d_status.clipped += found.clipped;
        d_status.bursts += found.packets.size() + found.undecoded.size();
        d_next += samples.rows();
        for (const aloha_packet& one : found.packets) {
            pmt_dict facts = describe(one);
            facts.set_count("device", one.device).set_count("counter", one.counter);
            ++d_packets;
            message_port_pub(
                d_pdus,
                pmt::cons(facts.value(),
                          pmt::init_u8vector(one.payload.size(), one.payload)));
        }
        for (const aloha_burst& one : found.undecoded) {
            ++d_undecoded;
            message_port_pub(d_report,
                             describe(one).set_text("event", "undecoded").value());
        }
        for (const timing_finding& each : found.findings) {
            report(each);
        }
    }

    void report(const timing_finding& finding)
    {
        const auto bursts =
            static_cast<std::uint64_t>(static_cast<double>(d_next) / d_burst_length);
        if (d_findings.add(finding, bursts)) {
            message_port_pub(
                d_report,
                at(static_cast<double>(d_next - d_first), fault_log::event_of(finding))
                    .value());
        }
    }

    //! Flushes the solver. Its next stream begins after so many lost sample vectors.
    void break_stream(std::int64_t missing)
    {
        if (std::exchange(d_has_samples, false)) {
            decode(rows(), false);
        }
        d_next += missing;
        if (d_origin) {
            d_origin = d_origin->after(static_cast<double>(d_next - d_first), d_rate);
        }
        d_first = d_next;
    }

    void finish()
    {
        break_stream(0);
        if (d_status.count > 0) {
            publish_status();
        }
    }

    void follow(const radio_clock::event& tagged)
    {
        if (tagged.odd_rate) {
            report(rate_finding(*tagged.odd_rate, d_rate, "radio_rate"));
        }
        if (!tagged.gap) {
            return;
        }
        const auto [time, counted] = *tagged.gap;
        if (tagged.lost_rows) {
            note_overflow(counted);
            const std::int64_t missing = counted.value_or(0);
            if (d_has_samples && missing > 0 &&
                static_cast<double>(missing) < d_burst_length) {
                // The code may make up for a short gap.
                decode(rows::Zero(missing, d_solver.antennas()), true);
                return;
            }
            break_stream(missing);
        }
        if (time) {
            d_origin = time->after(static_cast<double>(d_first - d_next), d_rate);
            d_was_stamped = true;
        } else if (d_was_stamped && d_origin) {
            d_origin.reset();
            report(lost_time_finding());
        }
    }

    void note_overflow(std::optional<std::int64_t> missing)
    {
        pmt_dict report = at(static_cast<double>(d_next - d_first));
        if (missing) {
            report.set_count("missing", *missing);
        }
        ++d_overflows;
        message_port_pub(d_report, report.set_text("event", "overflow").value());
    }

    //! \param sample of the solver's present stream
    pmt_dict at(double sample, pmt_dict facts = {}) const
    {
        if (d_origin) {
            const radio_time time = d_origin->after(sample, d_rate);
            facts.set("time", to_time_tag(time.whole() < 0 ? radio_time() : time));
        }
        return facts.set_real("start", static_cast<double>(d_first) + sample);
    }

    pmt_dict describe(const aloha_burst& one) const
    {
        return at(one.start).set_real("offset", one.offset).set_real("snr_db", one.snr_db);
    }

    void publish_status()
    {
        const status last = std::exchange(d_status, {});
        const auto count = static_cast<double>(last.count);
        const double power = last.energy / count / d_solver.antennas();
        message_port_pub(
            d_report,
            at(static_cast<double>(d_next - d_first))
                .set_text("event", "status")
                .set_real("level_db", 10 * std::log10(power > 0 ? power : silence_power))
                .set_real("clipped", std::min(last.clipped / count, 1.0))
                .set_count("invalid", last.invalid)
                .set_real("load", static_cast<double>(last.bursts) * d_burst_length / count)
                .set_real("busy", last.busy.count() * d_rate / count)
                .value());
    }

    //! Since the last report of it.
    struct status {
        std::int64_t count = 0; //!< of sample vectors
        double energy = 0;
        double clipped = 0;
        std::chrono::duration<double> busy{ 0 };
        std::uint64_t invalid = 0;
        std::uint64_t bursts = 0;
    };

    const pmt::pmt_t d_pdus = pmt::mp("pdus");
    const pmt::pmt_t d_report = pmt::mp("report");
    aloha_solver d_solver;
    const double d_rate;
    const double d_burst_length;
    scheduler d_scheduler{ *this };
    const std::function<void(const std::string&)> d_warn = [this](const std::string& text) {
        d_logger->warn("{}", text);
    };
    radio_clock d_radio;
    fault_log d_findings{ d_warn };
    int d_held = 0; //!< sample vectors that were taken, but are left in the buffer
    rows d_piece;
    // These count the lost sample vectors too, where their number is known.
    std::int64_t d_first = 0; //!< of the solver's present stream
    std::int64_t d_next = 0;
    //! The time of d_first. It counts from 0 until the radio tells it, and may then be
    //! lost.
    std::optional<radio_time> d_origin;
    bool d_has_samples = false;
    bool d_was_stamped = false;
    status d_status;
    std::atomic<std::uint64_t> d_packets{ 0 }, d_undecoded{ 0 }, d_overflows{ 0 };
};

} // namespace

aloha_decoder::sptr aloha_decoder::make(const aloha_format& link,
                                        int antennas,
                                        const aloha_options& options,
                                        bool vectors)
{
    return gnuradio::make_block_sptr<aloha_decoder_impl>(
        aloha_solver(link, antennas, options),
        link,
        options.radio_rate,
        vectors ? 1 : antennas);
}

} // namespace gr::jadce
