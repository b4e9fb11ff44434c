// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "blocks/runtime/job_pool.h"
#include "blocks/runtime/pmt_dict.h"
#include "blocks/runtime/radio_tags.h"
#include "blocks/runtime/scheduler.h"
#include "phy/arguments.h"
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

// Work may wait so long at a time, and stop() so long for the occasions that have come.
constexpr std::chrono::milliseconds longest_turn{ 5 };
constexpr std::chrono::milliseconds longest_stop{ 200 };

//! One occasion to search, or a run of them that were dropped.
struct occasion_job final : job_pool::job {
    explicit occasion_job(std::vector<prach_solver>& all) : solvers(all) {}

    void solve(int worker, bool /*alone*/) override
    {
        result = solvers[worker].detect(samples, lead);
    }

    std::vector<prach_solver>& solvers;
    std::int64_t number = 0;
    std::int64_t count = 1;
    std::uint64_t row = 0;
    rows samples;
    double lead = 0;
    prach_result result;
};

class prach_detector_impl final : public prach_detector
{
public:
    prach_detector_impl(std::vector<prach_solver> solvers,
                        double sample_rate,
                        const prach::occasion_clock& clock,
                        bool drop_late)
        : gr::block("prach_detector",
                    io_signature::make(
                        1, 1, solvers.front().antennas() * int{ sizeof(gr_complex) }),
                    io_signature::make(0, 0, 0)),
          d_solvers(std::move(solvers)),
          d_pool(static_cast<int>(d_solvers.size())),
          d_drops_late(drop_late),
          d_clock(clock),
          d_radio(sample_rate,
                  [this](const std::string& text) { d_logger->warn("{}", text); }),
          d_gathered(d_solvers.front().length(), d_solvers.front().antennas())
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
        d_pool.run(scheduler(*this).waker());
        return true;
    }

    bool stop() override
    {
        drop(d_filled > 0 ? 1 : 0, "incomplete");
        const auto deadline = std::chrono::steady_clock::now() + longest_stop;
        while (d_pool.size() > 0 && std::chrono::steady_clock::now() < deadline) {
            d_pool.await_ready(longest_turn);
            publish_ready();
        }
        d_pool.pause();
        for (publish_ready(); d_pool.size() > 0; publish_ready()) {
            const auto unsolved = d_pool.collect<occasion_job>();
            unsolved->fault = "incomplete";
            publish(*unsolved);
        }
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = scheduler(*this).input(0).closed || d_pool.ready() ? 1 : d_held + 1;
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        publish_ready();
        const int count = ninput_items[0];
        if (count == d_held) {
            return await_end();
        }
        d_behind = !d_pool.has_room();
        if (d_behind && !d_drops_late) {
            d_pool.await_ready(longest_turn);
            return 0;
        }
        const auto in = rows::Map(
            static_cast<const gr_complex*>(input_items[0]), count, d_gathered.cols());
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
        d_held = 1;
        consume_each(count - d_held);
        return 0;
    }

private:
    int await_end()
    {
        if (const auto [available, closed] = scheduler(*this).input(0);
            !closed || available > d_held) {
            return 0;
        }
        drop(d_filled > 0 ? 1 : 0, "incomplete");
        d_pool.await_ready(longest_turn);
        return d_pool.size() > 0 ? 0 : WORK_DONE;
    }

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
                submit(1, d_behind ? "late" : "");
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
            submit(count, status);
        }
    }

    void submit(std::int64_t count, const std::string& fault)
    {
        auto job = std::make_unique<occasion_job>(d_solvers);
        job->fault = fault;
        job->number = d_earlier + d_next;
        job->count = count;
        job->row = d_row - d_filled;
        if (fault.empty()) {
            job->samples = d_gathered;
            job->lead = d_clock.lead(d_next);
        }
        d_pool.submit(std::move(job));
        d_next += count;
        d_filled = 0;
    }

    void publish_ready()
    {
        while (d_pool.ready()) {
            publish(*d_pool.collect<occasion_job>());
        }
    }

    void publish(const occasion_job& job)
    {
        pmt_dict report = describe_preambles(job.result);
        if (job.fault.empty()) {
            d_occasions++;
        } else {
            // A block that is behind would fill the log.
            if (job.fault != "late" || job.number != d_next_late) {
                d_logger->warn(
                    "dropped {} occasion(s) from {}: {}", job.count, job.number, job.fault);
            }
            d_next_late = job.number + 1;
            d_dropped += job.count;
            report.set_text("status", job.fault).set_count("count", job.count);
        }
        message_port_pub(
            d_report,
            report.set_count("occasion", job.number).set_count("row", job.row).value());
    }

    std::vector<prach_solver> d_solvers;
    job_pool d_pool;
    const bool d_drops_late;
    bool d_behind = false;
    std::int64_t d_next_late = -1;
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
                                          double false_alarm_rate,
                                          int threads,
                                          bool drop_late)
{
    check_between("threads", threads, 1, most_threads);
    std::vector<prach_solver> solvers;
    solvers.reserve(threads);
    for (int worker = 0; worker < threads; ++worker) {
        solvers.emplace_back(config, sample_rate, antennas, center, false_alarm_rate);
    }
    return gnuradio::make_block_sptr<prach_detector_impl>(
        std::move(solvers),
        sample_rate,
        prach::occasion_clock(config, sample_rate, start, period),
        drop_late);
}

} // namespace gr::jadce
