// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/pmt_dict.h"
#include "blocks/runtime/radio_tags.h"
#include "blocks/runtime/scheduler.h"
#include "blocks/runtime/time_tag.h"
#include "phy/front_end/level_meter.h"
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
          d_radio(d_rate, [this](const std::string& text) { d_logger->warn("{}", text); })
    {
        message_port_register_out(d_pdus);
        message_port_register_out(d_report);
    }

    std::uint64_t packets() const override { return d_packets; }
    std::uint64_t undecoded() const override { return d_undecoded; }
    std::uint64_t overflows() const override { return d_overflows; }

    bool start() override
    {
        d_radio.clear();
        d_held = 0;
        d_has_time = false;
        if (d_scheduler.note_start()) {
            // unlock() has emptied the buffers, so samples were lost.
            note_overflow({});
        } else {
            d_first = d_next = 0;
            d_origin = radio_time();
            d_packets = d_undecoded = d_overflows = 0;
        }
        return true;
    }

    bool stop() override
    {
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
        Eigen::Index done = d_held;
        for_each_tagged_row(tags, [&](std::uint64_t item, auto first, auto last) {
            const auto row = static_cast<Eigen::Index>(item - nitems_read(0));
            take(d_piece.middleRows(done, row - done));
            done = row;
            follow(d_radio.read(item, first, last));
            d_radio.clock().forget_before(item);
        });
        take(d_piece.bottomRows(count - done));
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
        if (samples.rows() > 0) {
            d_status.meter.add(samples);
            decode(samples, true);
            d_has_samples = true;
        }
        if (static_cast<double>(d_status.meter.count()) >= status_period * d_rate) {
            publish_status();
        }
    }

    void decode(const rows_view& samples, bool more)
    {
        const auto began = std::chrono::steady_clock::now();
        const aloha_result found = d_solver.decode(samples, more);
        d_status.busy += std::chrono::steady_clock::now() - began;
        d_status.invalid += found.invalid;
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
    }

    //! Flushes the solver. Its next stream begins after so many lost sample vectors.
    void break_stream(std::int64_t missing)
    {
        if (std::exchange(d_has_samples, false)) {
            decode(rows(), false);
        }
        d_next += missing;
        d_origin = d_origin.after(static_cast<double>(d_next - d_first), d_rate);
        d_first = d_next;
    }

    void finish()
    {
        break_stream(0);
        if (d_status.meter.count() > 0) {
            publish_status();
        }
    }

    void follow(const radio_tags::reading& tagged)
    {
        if (tagged.odd_rate) {
            d_logger->warn("rx_rate is {}, but the samples are read at {}: set radio_rate",
                           *tagged.odd_rate,
                           d_rate);
        }
        if (!tagged.gap) {
            return;
        }
        // The first stamp only tells the time.
        if (d_has_samples && (d_has_time || !tagged.gap->time)) {
            note_overflow(tagged.gap->missing);
            const std::int64_t missing = tagged.gap->missing.value_or(0);
            if (missing > 0 && static_cast<double>(missing) < d_burst_length) {
                // The code may make up for a short gap.
                decode(rows::Zero(missing, d_solver.antennas()), true);
                return;
            }
            break_stream(missing);
        }
        d_has_time = tagged.gap->time.has_value();
        if (d_has_time) {
            d_origin =
                tagged.gap->time->after(static_cast<double>(d_first - d_next), d_rate);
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
    pmt_dict at(double sample) const
    {
        const radio_time time = d_origin.after(sample, d_rate);
        return pmt_dict()
            .set_real("start", static_cast<double>(d_first) + sample)
            .set("time", to_time_tag(time.whole() < 0 ? radio_time() : time));
    }

    pmt_dict describe(const aloha_burst& one) const
    {
        return at(one.start).set_real("offset", one.offset).set_real("snr_db", one.snr_db);
    }

    void publish_status()
    {
        const status last = std::exchange(d_status, {});
        const auto count = static_cast<double>(last.meter.count());
        message_port_pub(
            d_report,
            at(static_cast<double>(d_next - d_first))
                .set_text("event", "status")
                .set_real("level_db", last.meter.level_db())
                .set_real("clipped", last.meter.clipped())
                .set_count("invalid", last.invalid)
                .set_real("load", static_cast<double>(last.bursts) * d_burst_length / count)
                .set_real("busy", last.busy.count() * d_rate / count)
                .value());
    }

    //! Since the last report of it.
    struct status {
        level_meter meter;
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
    radio_tags d_radio;
    int d_held = 0; //!< sample vectors that were taken, but are left in the buffer
    rows d_piece;
    // These count the lost sample vectors too, where their number is known.
    std::int64_t d_first = 0; //!< of the solver's present stream
    std::int64_t d_next = 0;
    radio_time d_origin; //!< of d_first
    bool d_has_samples = false;
    bool d_has_time = false;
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
