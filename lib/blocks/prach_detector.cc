// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/pmt_dict.h"
#include "blocks/runtime/radio_tags.h"
#include "blocks/runtime/scheduler.h"
#include "phy/prach/occasion_clock.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/jadce/prach_detector.h>
#include <atomic>

namespace gr::jadce {
namespace {

pmt_dict describe_preambles(const prach_result& found)
{
    const std::size_t count = found.preambles.size();
    pmt_dict report;
    report.set_text("status", to_string(found.status))
        .set("preambles", pmt::init_s32vector(count, found.preambles))
        .set("delays", pmt::init_f64vector(count, found.delays))
        .set("timing_advances", pmt::init_s32vector(count, found.timing_advances))
        .set("powers", pmt::init_f64vector(count, found.powers))
        .set_real("noise", found.noise);
    return report;
}

class prach_detector_impl final : public prach_detector
{
public:
    prach_detector_impl(prach_solver solver,
                        double sample_rate,
                        const prach::occasion_clock& clock)
        : gr::block("prach_detector",
                    io_signature::make(1, 1, solver.antennas() * int{ sizeof(gr_complex) }),
                    io_signature::make(0, 0, 0)),
          d_solver(std::move(solver)),
          d_clock(clock),
          d_radio(sample_rate,
                  [this](const std::string& text) { d_logger->warn("{}", text); }),
          d_gathered(d_solver.length(), d_solver.antennas())
    {
        message_port_register_out(d_report);
    }

    std::uint64_t occasions() const override { return d_occasions; }
    std::uint64_t dropped() const override { return d_dropped; }

    bool start() override
    {
        d_radio.clear();
        d_row = 0;
        d_held = 0;
        d_sample = d_next = d_earlier = d_filled = 0;
        d_occasions = d_dropped = 0;
        return true;
    }

    bool stop() override
    {
        drop(d_filled > 0 ? 1 : 0, "incomplete");
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = scheduler(*this).input(0).closed ? 1 : d_held + 1;
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        const int count = ninput_items[0];
        if (count == d_held) {
            drop(1, "incomplete");
            return WORK_DONE;
        }
        const auto in = rows::Map(
            static_cast<const gr_complex*>(input_items[0]), count, d_solver.antennas());
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, d_held, count);
        std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
        Eigen::Index done = d_held;
        for (auto group = tags.cbegin(); group != tags.cend();) {
            const auto next =
                std::upper_bound(group, tags.cend(), *group, tag_t::offset_compare);
            const auto row = static_cast<Eigen::Index>(group->offset - nitems_read(0));
            gather(in.middleRows(done, row - done));
            done = row;
            follow_tags(group, next);
            group = next;
        }
        gather(in.bottomRows(count - done));
        // With an empty buffer, the stream's end would stop this block before it could
        // report.
        d_held = d_filled > 0 ? 1 : 0;
        consume_each(count - d_held);
        return 0;
    }

private:
    void gather(const rows_view& in)
    {
        for (Eigen::Index done = 0; done < in.rows();) {
            const std::int64_t wait = d_clock.row(d_next) - d_sample;
            const Eigen::Index count = std::min<std::int64_t>(
                in.rows() - done, wait > 0 ? wait : d_gathered.rows() - d_filled);
            if (wait <= 0) {
                d_gathered.middleRows(d_filled, count) = in.middleRows(done, count);
                d_filled += count;
            }
            done += count;
            d_row += count;
            d_sample += count;
            if (d_filled == d_gathered.rows()) {
                d_occasions++;
                publish(
                    describe_preambles(d_solver.detect(d_gathered, d_clock.lead(d_next))),
                    1);
            }
        }
    }

    void follow_tags(radio_tags::range first, radio_tags::range last)
    {
        const bool had_time = d_radio.clock().time_at(d_row).has_value();
        const auto [gap, odd_rate] = d_radio.read(d_row, first, last);
        d_radio.clock().forget_before(d_row);
        if (odd_rate) {
            d_logger->warn("rx_rate is {}, which does not suit sample_rate", *odd_rate);
        }
        if (!gap || (gap->time && !had_time) || d_row == 0) {
            return;
        }
        if (gap->missing) {
            d_sample += *gap->missing;
            drop(d_clock.first_from(d_sample) - d_next, "overflow");
            return;
        }
        d_logger->warn(
            "a break at row {} has no known length, so `start` now counts from there",
            d_row);
        drop(d_filled > 0 ? 1 : 0, "overflow");
        d_earlier += d_next;
        d_sample = d_next = 0;
    }

    void drop(std::int64_t count, const char* status)
    {
        if (count > 0) {
            d_logger->warn(
                "dropped {} occasion(s) from {}: {}", count, d_earlier + d_next, status);
            d_dropped += count;
            publish(
                describe_preambles({}).set_text("status", status).set_count("count", count),
                count);
        }
    }

    void publish(pmt_dict report, std::int64_t count)
    {
        report.set_count("occasion", d_earlier + d_next).set_count("row", d_row - d_filled);
        message_port_pub(d_report, report.value());
        d_next += count;
        d_filled = 0;
    }

    prach_solver d_solver;
    const prach::occasion_clock d_clock;
    const pmt::pmt_t d_report = pmt::mp("report");

    radio_tags d_radio;
    int d_held = 0; //!< sample vectors that were gathered, but are left in the buffer
    std::uint64_t d_row = 0;    //!< sample vectors that have come
    std::int64_t d_sample = 0;  //!< on d_clock, with those that were lost
    std::int64_t d_next = 0;    //!< the occasion that is awaited or being gathered
    std::int64_t d_earlier = 0; //!< occasions before the last break of unknown length
    rows d_gathered;
    Eigen::Index d_filled = 0;
    std::atomic<std::uint64_t> d_occasions{ 0 }, d_dropped{ 0 };
};

} // namespace

prach_detector::sptr prach_detector::make(const prach_config& config,
                                          double sample_rate,
                                          int antennas,
                                          double start,
                                          double period,
                                          double center,
                                          double false_alarm_rate)
{
    prach_solver solver(config, sample_rate, antennas, center, false_alarm_rate);
    return gnuradio::make_block_sptr<prach_detector_impl>(
        std::move(solver),
        sample_rate,
        prach::occasion_clock(config, sample_rate, start, period));
}

} // namespace gr::jadce
