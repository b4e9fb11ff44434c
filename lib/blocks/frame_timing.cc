// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/buffer_size.h"
#include "blocks/runtime/fault_log.h"
#include "blocks/runtime/radio_clock.h"
#include "blocks/runtime/scheduler.h"
#include "blocks/runtime/time_tag.h"
#include "phy/arguments.h"
#include "phy/sync/beacon_finder.h"
#include "phy/sync/pilot_checks.h"
#include "phy/sync/timed_finder.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/jadce/frame_timing.h>
#include <algorithm>
#include <atomic>

namespace gr::jadce {
namespace {

pmt::pmt_t describe_slot(const found_slot& slot, std::optional<radio_time> time)
{
    pmt_dict facts;
    facts.set_count("slot", slot.number).set_count("row", slot.row);
    if (time) {
        facts.set("time", to_time_tag(*time));
    }
    if (slot.idle_power) {
        facts.set_real("idle_power", *slot.idle_power);
    }
    if (const auto& fit = slot.beacon) {
        const Eigen::RowVectorXcf channel = fit->channel.cast<gr_complex>();
        facts.set_real("carrier_offset", fit->carrier_offset)
            .set_real("timing_offset", fit->timing_offset)
            .set_real("match", fit->match)
            .set("beacon_channel", pmt::init_c32vector(channel.size(), channel.data()));
    }
    return facts.value();
}

class frame_timing_impl final : public frame_timing
{
public:
    frame_timing_impl(const dimensions& sizes,
                      double spread,
                      const frame_format& format,
                      timing_options options,
                      const front_end_options& checks)
        : gr::block("frame_timing",
                    io_signature::make(1, 1, sizes.antennas * int{ sizeof(gr_complex) }),
                    io_signature::make(1, 1, sizes.antennas * int{ sizeof(gr_complex) })),
          d_sizes(sizes),
          d_spread(spread),
          d_format(format),
          d_options(std::move(options)),
          d_checks(checks),
          d_radio(format.sample_rate(), d_warn)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, radio_buffer_items(sizes.antennas));
        // This only sizes the buffer before the block, which nothing else can ask for.
        set_relative_rate(1, radio_buffer_items(sizes.antennas) / 2);
        message_port_register_out(d_report);
        new_stream();
    }

    std::uint64_t frames() const override { return d_frames; }
    std::uint64_t dropped() const override { return d_dropped; }
    std::uint64_t overflows() const override { return d_overflows; }
    double carrier_offset() const override { return d_carrier_offset; }
    std::vector<timing_finding> findings() const override { return d_findings.all(); }

    bool start() override
    {
        if (!d_scheduler.note_start() || d_radio.row() == 0) {
            new_stream();
        } else {
            d_radio.interrupt();
        }
        if (std::exchange(d_written, 0) > 0) {
            d_ready.pop_front();
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_ready.empty() && (d_finished || !input_ended()) ? 1 : 0;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (d_ready.empty() && ninput_items[0] > 0) {
            feed(static_cast<const gr_complex*>(input_items[0]), ninput_items[0]);
            consume_each(ninput_items[0]);
        } else if (d_ready.empty() && !d_finished && input_ended()) {
            d_finished = true;
            d_finder->finish();
            collect();
        }
        return emit(static_cast<gr_complex*>(output_items[0]), noutput_items);
    }

private:
    struct tagged_slot {
        rows samples;
        std::vector<tag_t> tags; //!< with offsets from the slot's first sample vector
    };

    void new_stream()
    {
        if (d_format.beacon_length() > 0) {
            d_finder = std::make_unique<beacon_finder>(
                d_format, d_sizes.length, d_sizes.antennas, d_spread, d_options, d_checks);
        } else {
            d_finder = std::make_unique<timed_finder>(
                d_format, d_sizes.length, d_sizes.antennas, d_options, d_checks);
        }
        d_radio.clear();
        d_findings.clear();
        d_tags.clear();
        d_tuning.reset();
        d_ready.clear();
        d_written = 0;
        d_finished = false;
        d_frames = 0;
        d_dropped = 0;
        d_overflows = 0;
    }

    bool input_ended() const
    {
        const auto [available, closed] = d_scheduler.input(0);
        return closed && available == 0;
    }

    void feed(const gr_complex* samples, int count)
    {
        const std::uint64_t first = nitems_read(0);
        std::vector<tag_t> tags;
        get_tags_in_range(tags, 0, first, first + count);
        std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
        for (const tag_t& tag : tags) {
            if (tag.key != d_rx_time && tag.key != d_rx_rate && tag.key != d_frame_key) {
                d_tags.emplace_back(tag).offset += d_radio.row() - first;
            }
        }
        d_radio.read(
            tags,
            first,
            count,
            [&](std::ptrdiff_t offset, int run) {
                d_finder->push(samples + offset * d_sizes.antennas, run);
            },
            [&](const radio_clock::event& tagged) { follow(tagged); });
        collect();
    }

    void follow(const radio_clock::event& tagged)
    {
        if (tagged.odd_rate) {
            report(rate_finding(
                *tagged.odd_rate, d_format.sample_rate(), "the format's sample_rate"));
        }
        if (tagged.gap) {
            // Even the first stamp may mark an overflow, and a beacon soon tells the time
            // again.
            if (d_radio.row() > 0) {
                report_overflow(d_radio.row(), tagged.gap->missing);
            }
            d_finder->jump(*tagged.gap);
        }
    }

    void collect()
    {
        slot_results results = d_finder->take();
        for (const std::uint64_t row : results.breaks) {
            report_overflow(row, std::nullopt);
        }
        for (const lost_frames& loss : results.losses) {
            report(loss);
        }
        // In the order of the stream, however it was cut into pieces.
        auto noted = results.findings.cbegin();
        const auto report_noted = [&](std::size_t slots_before) {
            for (; noted != results.findings.cend() && noted->first == slots_before;
                 ++noted) {
                report(noted->second);
            }
        };
        report_noted(0);
        for (std::size_t i = 0; i < results.slots.size(); i++) {
            found_slot& slot = results.slots[i];
            auto tags = tags_of(slot);
            d_ready.push_back({ std::move(slot.samples), std::move(tags) });
            d_carrier_offset = slot.beacon ? slot.beacon->carrier_offset : 0;
            ++d_frames;
            for (const timing_finding& finding : slot.findings) {
                report(finding);
            }
            report_noted(i + 1);
        }
        pass_tags_before(d_finder->oldest_row());
        d_radio.forget_before(d_finder->oldest_row());
    }

    void report_overflow(std::uint64_t row, std::optional<std::int64_t> missing)
    {
        ++d_overflows;
        pmt_dict report;
        report.set_text("event", "overflow").set_count("row", row);
        if (missing) {
            report.set_count("missing", *missing);
        }
        d_logger->warn("{} rows are missing before row {}",
                       missing ? std::to_string(*missing) : "some",
                       row);
        message_port_pub(d_report, report.value());
    }

    void report(const timing_finding& finding)
    {
        if (d_findings.add(finding, d_frames)) {
            message_port_pub(d_report, fault_log::event_of(finding).value());
        }
    }

    void report(const lost_frames& loss)
    {
        d_dropped += loss.count;
        // A beacon that is switched off would fill the log.
        if (loss.reason != "no_beacon" || loss.number != d_next_unheard) {
            d_logger->warn("dropped {} frame(s) from slot {}: {}",
                           loss.count,
                           loss.number,
                           loss.reason);
        }
        d_next_unheard = loss.reason == "no_beacon" ? loss.number + loss.count : -1;
        pmt_dict report;
        report.set_text("event", "dropped").set_text("reason", loss.reason);
        report.set_count("slot", loss.number).set_count("count", loss.count);
        message_port_pub(d_report, report.value());
    }

    // Of the tags between slots only the tuning still holds for the next one.
    void pass_tags_before(std::uint64_t row)
    {
        for (; !d_tags.empty() && d_tags.front().offset < row; d_tags.pop_front()) {
            if (d_tags.front().key == d_rx_freq) {
                d_tuning = d_tags.front();
                d_tuning->offset = 0;
            }
        }
    }

    std::vector<tag_t> tags_of(const found_slot& slot)
    {
        std::vector<tag_t> tags(1);
        tags[0].key = d_frame_key;
        tags[0].value = describe_slot(slot, d_radio.time_at(slot.row));
        tags[0].srcid = alias_pmt();
        pass_tags_before(slot.row);
        if (d_tuning) {
            tags.push_back(*std::exchange(d_tuning, std::nullopt));
        }
        const std::uint64_t end = slot.row + d_sizes.length;
        for (; !d_tags.empty() && d_tags.front().offset < end; d_tags.pop_front()) {
            tags.push_back(d_tags.front());
            tags.back().offset -= slot.row;
        }
        return tags;
    }

    int emit(gr_complex* out, int room)
    {
        const std::ptrdiff_t width = d_sizes.antennas;
        int produced = 0;
        while (produced < room && !d_ready.empty()) {
            tagged_slot& slot = d_ready.front();
            const int count = std::min(room - produced, d_sizes.length - d_written);
            std::copy_n(&slot.samples(d_written, 0), count * width, out + produced * width);
            for (tag_t& tag : std::exchange(slot.tags, {})) {
                tag.offset += nitems_written(0) + produced;
                add_item_tag(0, tag);
            }
            produced += count;
            d_written = (d_written + count) % d_sizes.length;
            if (d_written == 0) {
                d_ready.pop_front();
            }
        }
        return produced;
    }

    const dimensions d_sizes;
    const double d_spread; //!< of the paths, in samples
    const frame_format d_format;
    const timing_options d_options;
    const front_end_options d_checks;
    const std::function<void(const std::string&)> d_warn = [this](const std::string& text) {
        d_logger->warn("{}", text);
    };
    const pmt::pmt_t d_frame_key = pmt::mp(d_options.frame_tag);
    const pmt::pmt_t d_report = pmt::mp("report");
    const pmt::pmt_t d_rx_time = pmt::mp("rx_time");
    const pmt::pmt_t d_rx_rate = pmt::mp("rx_rate");
    const pmt::pmt_t d_rx_freq = pmt::mp("rx_freq");

    std::unique_ptr<slot_finder> d_finder;
    radio_clock d_radio;
    fault_log d_findings{ d_warn };
    scheduler d_scheduler{ *this };
    bool d_finished = false;
    std::deque<tag_t> d_tags; //!< on sample vectors that may yet prove to be in a slot
    std::optional<tag_t> d_tuning;
    std::deque<tagged_slot> d_ready;
    int d_written = 0; //!< sample vectors of the first ready slot
    std::int64_t d_next_unheard = -1;

    std::atomic<std::uint64_t> d_frames{ 0 }, d_dropped{ 0 }, d_overflows{ 0 };
    std::atomic<double> d_carrier_offset{ 0 };
};

} // namespace

frame_timing::sptr frame_timing::make(const system_model& model,
                                      const frame_format& format,
                                      const timing_options& options)
{
    dimensions sizes = model.sizes();
    sizes.length = slot_samples(format, model);
    // The search takes time in proportion to the offsets that it tries.
    const double widest = std::min(0.5, 64.0 / std::max(format.beacon_length(), 1));
    check_between("max_offset", options.max_offset, 0.0, widest);
    check_between("threshold", options.threshold, 0.0, 1.0);
    if (options.frame_tag.empty()) {
        refuse_value("frame_tag", "empty", "the key of a tag, such as \"frame\"");
    }
    if (model.field() == number_field::real) {
        refuse_value("the model's field", "real", "complex, as a radio's samples are");
    }
    const propagation& channel = model.propagation();
    const double spread =
        path_span(channel) * (channel.frequencies.empty() ? 1 : format.sample_rate());
    return gnuradio::make_block_sptr<frame_timing_impl>(
        sizes,
        spread,
        format,
        options,
        checks_for(model, format, options.correct_front_end));
}

} // namespace gr::jadce
