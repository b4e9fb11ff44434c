// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "blocks/runtime/fault_log.h"
#include "blocks/runtime/job_pool.h"
#include "blocks/runtime/radio_clock.h"
#include "blocks/runtime/scheduler.h"
#include "phy/arguments.h"
#include "phy/prach/stream/occasion_clock.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/jadce/prach_detector.h>
#include <gnuradio/jadce/prach_drift.h>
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
        .set_real("noise", found.noise)
        .set_real("carrier_error", found.carrier_error)
        .set_real("clock_error", found.clock_error);
    if (const std::optional<prach_occasion>& place = found.occasion) {
        report.set_count("frame", place->frame)
            .set_count("subframe", place->subframe)
            .set_count("slot", place->slot)
            .set_count("symbol", place->symbol)
            .set_count("frequency_index", place->frequency_index)
            .set_count("ra_rnti", place->ra_rnti);
    }
    return report;
}

// Work may wait so long at a time, and stop() so long for the occasions that have come.
constexpr std::chrono::milliseconds longest_turn{ 5 };
constexpr std::chrono::milliseconds longest_stop{ 200 };

//! For each thread, a solver for each kind of occasion.
using prach_solvers = std::vector<std::vector<prach_solver>>;

//! One occasion to search, or a run of them that were dropped.
struct occasion_job final : job_pool::job {
    explicit occasion_job(prach_solvers& all) : solvers(all) {}

    void solve(int worker, bool /*alone*/) override
    {
        result = solvers[worker][kind].detect(samples, lead);
    }

    prach_solvers& solvers;
    std::size_t kind = 0;
    std::optional<prach_occasion> in_cell;
    double time = 0;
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
    prach_detector_impl(prach::occasion_clock clock, prach_solvers solvers, bool drop_late)
        : gr::block("prach_detector",
                    io_signature::make(
                        1, 1, solvers[0][0].antennas() * int{ sizeof(gr_complex) }),
                    io_signature::make(0, 0, 0)),
          d_solvers(std::move(solvers)),
          d_pool(static_cast<int>(d_solvers.size())),
          d_drops_late(drop_late),
          d_clock(std::move(clock)),
          d_drift(d_clock.kinds().front().config),
          d_radio(d_clock.sample_rate(), d_warn)
    {
        int longest = 0;
        for (const prach_solver& each : d_solvers[0]) {
            longest = std::max(longest, each.length());
        }
        d_gathered.resize(d_clock.early_rows() + longest, d_solvers[0][0].antennas());
        message_port_register_out(d_report);
    }

    std::uint64_t occasions() const override { return d_occasions; }
    std::uint64_t dropped() const override { return d_dropped; }

    finding_list findings() const override { return d_findings.all(); }

    bool start() override
    {
        d_held = 0;
        if (d_scheduler.note_start()) {
            d_radio.interrupt();
        } else {
            d_radio.clear();
            d_findings.clear();
            d_row = 0;
            d_sample = d_next = d_earlier = d_filled = 0;
            d_has_time = true;
            d_occasions = d_dropped = 0;
            d_drift = prach_drift(d_clock.kinds().front().config);
            d_carrier_error = 0;
        }
        d_pool.run(d_scheduler.waker());
        return true;
    }

    bool stop() override
    {
        drop_begun("incomplete");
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
        required[0] = d_scheduler.input(0).closed || d_pool.ready() ? 1 : d_held + 1;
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
        d_radio.read(
            tags,
            nitems_read(0) + d_held,
            count - d_held,
            [&](int offset, int run) { gather(in.middleRows(d_held + offset, run)); },
            [&](const radio_clock::event& tagged) { follow(tagged); });
        d_radio.forget_before(d_radio.row());
        // With an empty buffer, the stream's end would stop this block before it could
        // report.
        d_held = 1;
        consume_each(count - d_held);
        return 0;
    }

private:
    int await_end()
    {
        if (const auto [available, closed] = d_scheduler.input(0);
            !closed || available > d_held) {
            return 0;
        }
        drop_begun("incomplete");
        d_pool.await_ready(longest_turn);
        return d_pool.size() > 0 ? 0 : WORK_DONE;
    }

    int length_of(std::int64_t occasion) const
    {
        return d_solvers[0][d_clock.kind_of(occasion)].length();
    }

    //! From the last sample to the first that the next occasion reads. It may have passed.
    std::int64_t wait() const
    {
        return d_clock.row(d_next) - d_clock.early_rows() - d_sample;
    }

    void gather(const rows_view& in)
    {
        if (!d_has_time) {
            d_row += in.rows();
            return;
        }
        for (Eigen::Index done = 0; done < in.rows();) {
            Eigen::Index count = std::min<std::int64_t>(in.rows() - done, wait());
            if (count <= 0) {
                count = std::min<std::int64_t>(in.rows() - done, lacking());
                d_gathered.middleRows(d_filled, count) = in.middleRows(done, count);
                d_filled += count;
            }
            done += count;
            d_row += count;
            d_sample += count;
            // Occasions side by side in frequency end together.
            while (wait() <= 0 && lacking() <= 0) {
                submit(1, d_behind ? "late" : "");
            }
        }
    }

    std::int64_t lacking() const
    {
        return d_clock.row(d_next) + length_of(d_next) - d_sample;
    }

    void follow(const radio_clock::event& tagged)
    {
        if (tagged.odd_rate) {
            d_findings.add(
                rate_finding(*tagged.odd_rate, d_clock.sample_rate(), "sample_rate"),
                d_occasions);
        }
        const std::optional<std::int64_t> position = d_radio.position();
        if (!position || tagged.restarted) {
            drop_begun("overflow");
        }
        if (std::exchange(d_has_time, position.has_value()) && !position) {
            submit(0, "time_lost");
        }
        if (tagged.restarted) {
            d_earlier += d_next;
            d_sample = d_next = 0;
            d_drift = prach_drift(d_clock.kinds().front().config);
        }
        if (position && *position != d_sample) {
            drop_before(*position, "overflow");
            d_sample = *position;
        }
    }

    void drop_begun(const char* status) { drop_before(d_sample, status); }

    //! Drops the occasions that start before this sample, and the rows that are held.
    void drop_before(std::int64_t sample, const char* status)
    {
        if (const std::int64_t count = d_clock.first_from(sample) - d_next; count > 0) {
            submit(count, status);
        }
        d_filled = 0;
    }

    void submit(std::int64_t count, const std::string& fault)
    {
        const std::int64_t begun =
            std::max<std::int64_t>(d_sample - d_clock.row(d_next), 0);
        auto job = std::make_unique<occasion_job>(d_solvers);
        job->fault = fault;
        job->number = d_earlier + d_next;
        job->count = count;
        job->row = d_row - begun;
        job->in_cell = d_clock.in_cell(d_next);
        if (fault.empty()) {
            job->kind = d_clock.kind_of(d_next);
            job->time = static_cast<double>(d_clock.row(d_next)) / d_clock.sample_rate();
            job->samples = d_gathered.topRows(d_filled);
            job->lead = static_cast<double>(d_filled - begun) + d_clock.lead(d_next);
        }
        d_pool.submit(std::move(job));
        d_next += count;

        // The next occasion may read some of these rows too.
        const Eigen::Index kept = std::clamp<std::int64_t>(-wait(), 0, d_filled);
        if (kept < d_filled) {
            std::copy_n(d_gathered.data() + (d_filled - kept) * d_gathered.cols(),
                        kept * d_gathered.cols(),
                        d_gathered.data());
        }
        d_filled = kept;
    }

    void publish_ready()
    {
        while (d_pool.ready()) {
            publish(*d_pool.collect<occasion_job>());
        }
    }

    //! Logs an error of the radio when it first shows.
    void name_errors(occasion_job& job)
    {
        prach_result& found = job.result;
        const bool was_steady = d_drift.clock_error() == 0;
        d_drift.add(job.time, found.delays, found.powers);
        found.clock_error = d_drift.clock_error();
        if (was_steady && found.clock_error != 0) {
            d_logger->warn(
                "the delays drift, as the sample clock is {:+.2g} ppm off the cell's: "
                "preambles will get wrong numbers unless the two are locked",
                1e6 * found.clock_error);
        }
        if (found.carrier_error != 0 &&
            std::exchange(d_carrier_error, found.carrier_error) == 0) {
            d_logger->warn("the preambles lie about {:+g} Hz from their place: add that to "
                           "`center`, or weak ones will get wrong numbers",
                           found.carrier_error);
        }
    }

    void publish(occasion_job& job)
    {
        name_errors(job);
        job.result.occasion = job.in_cell;
        pmt_dict report = describe_preambles(job.result);
        if (job.fault.empty()) {
            d_findings.add(job.result.findings, job.result.advice, d_occasions++, report);
        } else {
            if (job.fault == "time_lost") {
                d_findings.add(lost_time_finding(), d_occasions);
            } else if (job.fault != "late" || job.number != d_next_late) {
                // A block that is behind would fill the log.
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

    prach_solvers d_solvers;
    job_pool d_pool;
    const bool d_drops_late;
    bool d_behind = false;
    std::int64_t d_next_late = -1;
    const prach::occasion_clock d_clock;
    const pmt::pmt_t d_report = pmt::mp("report");
    prach_drift d_drift;
    double d_carrier_error = 0; //!< the last that was seen

    scheduler d_scheduler{ *this };
    const std::function<void(const std::string&)> d_warn = [this](const std::string& text) {
        d_logger->warn("{}", text);
    };
    radio_clock d_radio;
    fault_log d_findings{ d_warn };
    bool d_has_time = true;
    int d_held = 0; //!< sample vectors that were gathered, but are left in the buffer
    std::uint64_t d_row = 0;    //!< sample vectors that have come
    std::int64_t d_sample = 0;  //!< on d_clock, with those that were lost
    std::int64_t d_next = 0;    //!< the occasion that is awaited or being gathered
    std::int64_t d_earlier = 0; //!< occasions before the stream began anew
    rows d_gathered; //!< the last d_filled sample vectors, with no gap among them
    Eigen::Index d_filled = 0;
    std::atomic<std::uint64_t> d_occasions{ 0 }, d_dropped{ 0 };
};

prach_detector::sptr make_prach_detector(const prach::occasion_clock& clock,
                                         int antennas,
                                         double false_alarm_rate,
                                         int threads,
                                         bool drop_late,
                                         const prach_limits& limits)
{
    check_between("threads", threads, 1, most_threads);
    prach_solvers solvers(threads);
    for (std::vector<prach_solver>& own : solvers) {
        own = clock.make_solvers(antennas, false_alarm_rate, limits);
    }
    return gnuradio::make_block_sptr<prach_detector_impl>(
        clock, std::move(solvers), drop_late);
}

} // namespace

prach_detector::sptr prach_detector::make(const prach_config& config,
                                          double sample_rate,
                                          int antennas,
                                          double start,
                                          double period,
                                          double center,
                                          double false_alarm_rate,
                                          int threads,
                                          bool drop_late,
                                          const prach_limits& limits)
{
    return make_prach_detector({ config, sample_rate, start, period, center },
                               antennas,
                               false_alarm_rate,
                               threads,
                               drop_late,
                               limits);
}

prach_detector::sptr prach_detector::make(const prach_cell& cell,
                                          double sample_rate,
                                          int antennas,
                                          double start,
                                          double center,
                                          double false_alarm_rate,
                                          int threads,
                                          bool drop_late,
                                          const prach_limits& limits)
{
    return make_prach_detector({ cell, sample_rate, start, center },
                               antennas,
                               false_alarm_rate,
                               threads,
                               drop_late,
                               limits);
}

} // namespace gr::jadce
