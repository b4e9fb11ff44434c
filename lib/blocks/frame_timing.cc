// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/dictionary.h"
#include "blocks/runtime/time_tag.h"
#include "radio/arguments.h"
#include "radio/timing/beacon_finder.h"
#include "radio/timing/timed_finder.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/jadce/frame_timing.h>
#include <algorithm>
#include <atomic>

namespace gr::jadce {
namespace {

pmt::pmt_t describe_slot(const found_slot& slot, std::optional<radio_time> time)
{
    dictionary facts;
    facts.set_count("slot", slot.number).set_count("row", slot.row);
    if (time) {
        facts.set("time", to_time_tag(*time));
    }
    if (const auto& fit = slot.beacon) {
        facts.set_real("carrier_offset", fit->carrier_offset)
            .set_real("timing_offset", fit->timing_offset)
            .set_real("match", fit->match)
            .set("beacon_channel", pmt::init_c32vector(fit->channel.size(), fit->channel));
    }
    return facts.value();
}

class frame_timing_impl final : public frame_timing
{
public:
    frame_timing_impl(const dimensions& sizes,
                      const frame_format& format,
                      timing_options options)
        : gr::block("frame_timing",
                    io_signature::make(1, 1, sizes.antennas * int{ sizeof(gr_complex) }),
                    io_signature::make(1, 1, sizes.antennas * int{ sizeof(gr_complex) })),
          d_sizes(sizes),
          d_format(format),
          d_options(std::move(options)),
          d_clock(format.sample_rate())
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_report);
        new_stream();
    }

    std::uint64_t frames() const override { return d_frames; }
    std::uint64_t dropped() const override { return d_dropped; }
    std::uint64_t overflows() const override { return d_overflows; }
    double carrier_offset() const override { return d_carrier_offset; }

    bool start() override
    {
        // unlock() keeps a block's detail, and start() makes a new one. Both empty every
        // buffer, so that an unknown number of rows is lost.
        if (d_detail.lock() != detail() || d_rows == 0) {
            new_stream();
        } else if (!d_finished) {
            d_clock.lose_track(d_rows);
            follow_break({});
            collect();
        }
        if (std::exchange(d_written, 0) > 0) {
            d_ready.pop_front();
        }
        d_detail = detail();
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
        std::vector<gr_complex> samples;
        std::vector<tag_t> tags; //!< with offsets from the slot's first row
    };

    void new_stream()
    {
        if (d_format.beacon_length() > 0) {
            d_finder = std::make_unique<beacon_finder>(
                d_format, d_sizes.length, d_sizes.antennas, d_options);
        } else {
            d_finder =
                std::make_unique<timed_finder>(d_format, d_sizes.length, d_sizes.antennas);
        }
        d_clock = stream_clock(d_format.sample_rate());
        d_tags.clear();
        d_tuning.reset();
        d_ready.clear();
        d_rows = 0;
        d_last_break = 0;
        d_written = 0;
        d_finished = false;
        d_frames = 0;
        d_dropped = 0;
        d_overflows = 0;
    }

    bool input_ended() const
    {
        const auto input = detail()->input(0);
        const gr::thread::scoped_lock lock(*input->mutex());
        return input->done() && input->items_available() == 0;
    }

    void feed(const gr_complex* rows, int count)
    {
        const std::uint64_t first = nitems_read(0);
        const std::uint64_t base = d_rows;
        const auto push_until = [&](std::uint64_t row) {
            d_finder->push(rows + (d_rows - base) * d_sizes.antennas,
                           static_cast<int>(row - d_rows));
            d_rows = row;
        };

        // UHD puts rx_rate after the rx_time that needs it.
        std::vector<tag_t> tags;
        get_tags_in_range(tags, 0, first, first + count);
        std::stable_sort(tags.begin(), tags.end(), [&](const tag_t& a, const tag_t& b) {
            return std::pair(a.offset, a.key != d_rx_rate) <
                   std::pair(b.offset, b.key != d_rx_rate);
        });
        for (tag_t& tag : tags) {
            tag.offset = tag.offset - first + base;
            if (tag.key == d_rx_time) {
                push_until(tag.offset);
                read_time(tag);
            } else if (tag.key == d_rx_rate) {
                read_rate(tag);
            } else if (tag.key != d_frame_key) {
                d_tags.push_back(tag);
            }
        }
        push_until(base + count);
        collect();
    }

    void read_rate(const tag_t& tag)
    {
        const double rate = real_from_pmt(tag.value).value_or(0);
        if (!(rate >= 1e-3 && rate <= 1e12)) {
            d_logger->warn("ignored rx_rate at row {}: not a sample rate", tag.offset);
        } else if (d_format.sample_rate() == 0) {
            d_clock.set_sample_rate(rate);
        }
    }

    void read_time(const tag_t& tag)
    {
        const auto time = from_time_tag(tag.value);
        if (!time) {
            d_logger->warn("ignored rx_time at row {}: not (seconds, fraction)",
                           tag.offset);
            return;
        }
        if (const auto gap = d_clock.stamp(tag.offset, *time)) {
            follow_break(*gap);
        }
    }

    void follow_break(const stream_break& gap)
    {
        if (std::exchange(d_last_break, d_rows) != d_rows) {
            ++d_overflows;
            dictionary report;
            report.set_text("event", "overflow").set_count("row", d_rows);
            if (gap.missing) {
                report.set_count("missing", *gap.missing);
            }
            d_logger->warn("{} rows are missing before row {}",
                           gap.missing ? std::to_string(*gap.missing) : "some",
                           d_rows);
            message_port_pub(d_report, report.value());
        }
        d_finder->jump(gap);
    }

    void collect()
    {
        slot_results results = d_finder->take();
        for (const lost_frames& loss : results.losses) {
            report(loss);
        }
        for (found_slot& slot : results.slots) {
            auto tags = tags_of(slot);
            d_ready.push_back({ std::move(slot.samples), std::move(tags) });
            d_carrier_offset = slot.beacon ? slot.beacon->carrier_offset : 0;
            ++d_frames;
        }
        const std::uint64_t oldest = d_rows - std::min(d_rows, d_finder->lag());
        pass_tags_before(oldest);
        d_clock.forget_before(oldest);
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
        dictionary report;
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
        tags[0].value = describe_slot(slot, d_clock.time_at(slot.row));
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
            std::copy_n(
                &slot.samples[d_written * width], count * width, out + produced * width);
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
    const frame_format d_format;
    const timing_options d_options;
    const pmt::pmt_t d_frame_key = pmt::mp(d_options.frame_tag);
    const pmt::pmt_t d_report = pmt::mp("report");
    const pmt::pmt_t d_rx_time = pmt::mp("rx_time");
    const pmt::pmt_t d_rx_rate = pmt::mp("rx_rate");
    const pmt::pmt_t d_rx_freq = pmt::mp("rx_freq");

    std::unique_ptr<slot_finder> d_finder;
    stream_clock d_clock;
    std::uint64_t d_rows = 0; //!< given to the finder
    std::uint64_t d_last_break = 0;
    std::weak_ptr<block_detail> d_detail;
    bool d_finished = false;
    std::deque<tag_t> d_tags; //!< on rows that may yet prove to be in a slot
    std::optional<tag_t> d_tuning;
    std::deque<tagged_slot> d_ready;
    int d_written = 0; //!< rows of the first ready slot
    std::int64_t d_next_unheard = -1;

    std::atomic<std::uint64_t> d_frames{ 0 }, d_dropped{ 0 }, d_overflows{ 0 };
    std::atomic<double> d_carrier_offset{ 0 };
};

} // namespace

frame_timing::sptr frame_timing::make(const system_model& model,
                                      const frame_format& format,
                                      const timing_options& options)
{
    check_slot_fits(format, model.length());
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
    return gnuradio::make_block_sptr<frame_timing_impl>(model.sizes(), format, options);
}

} // namespace gr::jadce
