// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "base/denormals.h"
#include "phy/aloha/stream_watch.h"
#include "phy/front_end/front_end.h"
#include "phy/front_end/resampler.h"
#include <utility>

namespace gr::jadce {
namespace {

// A pilot symbol may peak 19 dB over the samples beside it, which is no impulse.
constexpr front_end_options of_bursts{ { 8 * usual_impulse_ratio, true } };

// Each burst is whitened by a covariance from its 288 pilot elements.
constexpr int most_aloha_antennas = 64;
// On the resampler's input, so that no sum of finite samples overflows.
constexpr float resampler_headroom = 0.125F;

cancellation aloha_feedback(const std::string& method)
{
    if (method != "turbo" && method != "sic" && method != "single_user") {
        refuse("method is \"", method, R"(": it must be "turbo", "sic" or "single_user")");
    }
    return method == "turbo" ? cancellation::soft_symbols
           : method == "sic" ? cancellation::packets
                             : cancellation::none;
}

} // namespace

class aloha_solver::impl
{
public:
    static constexpr int stretch = aloha::sliding_receiver::stretch;

    impl(const aloha_format& link, int antennas, const aloha_options& options)
        : d_rate(link.sample_rate()),
          d_step(options.radio_rate > 0 ? options.radio_rate / d_rate : 1),
          d_burst_length(std::llround(link.burst_length() * d_step)),
          d_receiver(
              link, antennas, options.max_offset / d_rate, aloha_feedback(options.method)),
          d_raw(stretch, antennas),
          d_gathered(stretch, antennas)
    {
        // A baseline leaves bursts in the stream on purpose.
        if (options.method == "turbo") {
            d_watch.emplace(link, options.max_offset / d_rate, d_step);
        }
        if (d_step != 1) {
            d_resampler.emplace(
                d_step, aloha::band_edge(options.max_offset / d_rate) / d_step, antennas);
        }
    }

    aloha_result decode(const rows_view& samples, bool more)
    {
        if (samples.cols() != antennas() && samples.rows() > 0) {
            refuse("the samples have ",
                   samples.cols(),
                   " columns, but antennas is ",
                   antennas());
        }
        const flush_denormals flushing;
        // Until this call ends well, there is no stream to go on with.
        if (!std::exchange(d_is_open, false)) {
            restart();
        }
        aloha_result result;
        gather(samples, d_raw, d_raw_filled, [&] { take_raw(stretch, result); });
        if (!more) {
            take_raw(std::exchange(d_raw_filled, 0), result);
            if (d_watch) {
                d_watch->end_at(d_receiver.end() + d_filled);
            }
        }
        // A burst whose second half is cut off is still heard.
        for (std::int64_t left = more ? 0 : latency() + d_burst_length; left > 0;
             left -= stretch) {
            pass_on(rows::Zero(stretch, antennas()), result);
        }
        const auto convert = [&](aloha_burst& one) {
            one.start *= d_step;
            one.offset *= d_rate;
        };
        std::for_each(result.packets.begin(), result.packets.end(), convert);
        std::for_each(result.undecoded.begin(), result.undecoded.end(), convert);
        d_is_open = more;
        return result;
    }

    int antennas() const { return static_cast<int>(d_gathered.cols()); }
    std::int64_t latency() const
    {
        return std::llround(d_receiver.latency() * d_step) +
               (d_resampler ? d_resampler->reach() + stretch : 0);
    }

private:
    void restart()
    {
        d_receiver.restart();
        if (d_resampler) {
            d_resampler->restart();
        }
        if (d_watch) {
            d_watch->restart();
        }
        d_front_end = front_end(of_bursts);
        d_seen.clear();
        d_raw_filled = d_filled = 0;
    }

    //! Cuts a stream into whole stretches, so that nothing depends on how it came.
    template <typename Full>
    static void
    gather(const rows_view& samples, rows& into, Eigen::Index& filled, const Full& full)
    {
        for (Eigen::Index first = 0; first < samples.rows();) {
            const Eigen::Index count = std::min(samples.rows() - first, stretch - filled);
            // Eigen would copy each short row by itself.
            if (samples.outerStride() == into.cols()) {
                std::copy_n(
                    samples.row(first).data(), count * into.cols(), &into(filled, 0));
            } else {
                into.middleRows(filled, count) = samples.middleRows(first, count);
            }
            first += count;
            filled = (filled + count) % stretch;
            if (filled == 0) {
                full();
            }
        }
    }

    //! At the radio's rate, where rails and impulses are still sharp.
    void take_raw(Eigen::Index count, aloha_result& result)
    {
        auto raw = d_raw.topRows(count);
        // NaN and Inf survive a sum, which is quicker than a test of each.
        if (!std::isfinite(std::abs((0.0F * raw).sum()))) {
            result.invalid += (!raw.array().isFinite()).count();
            raw = raw.array().isFinite().select(raw, 0);
        }
        finding_list found;
        const sample_map samples = d_front_end.clean(raw, found);
        result.clipped += d_front_end.clipped() * static_cast<double>(count);
        for (const timing_finding& each : found) {
            tally(result.findings, each);
            note(d_seen, each);
        }
        pass_on(samples, result);
    }

    void pass_on(const rows_view& samples, aloha_result& result)
    {
        const auto take = [&] {
            d_receiver.take(d_gathered, result);
            if (d_watch) {
                d_watch->follow(d_receiver, d_seen, result.findings);
            }
            d_seen.clear();
        };
        if (d_resampler) {
            gather(
                d_resampler->run(resampler_headroom * samples), d_gathered, d_filled, take);
        } else {
            gather(samples, d_gathered, d_filled, take);
        }
    }

    const double d_rate;
    const double d_step; //!< the radio's samples for each of the link's
    const std::int64_t d_burst_length;
    aloha::sliding_receiver d_receiver;
    std::optional<resampler> d_resampler;
    bool d_is_open = false;
    front_end d_front_end{ of_bursts };
    finding_list d_seen; //!< by that, since the last stretch
    std::optional<aloha::stream_watch> d_watch;
    rows d_raw;
    Eigen::Index d_raw_filled = 0;
    rows d_gathered;
    Eigen::Index d_filled = 0;
};

aloha_solver::aloha_solver(const aloha_format& link,
                           int antennas,
                           const aloha_options& options)
{
    check_between("antennas", antennas, 1, most_aloha_antennas);
    check_between("max_offset",
                  options.max_offset,
                  0.0,
                  aloha::chirp_search::most_offset * link.sample_rate());
    aloha::check_radio_rate(link, options.radio_rate, options.max_offset);
    d_impl = std::make_unique<impl>(link, antennas, options);
}

aloha_solver::aloha_solver(aloha_solver&& other) noexcept = default;
aloha_solver& aloha_solver::operator=(aloha_solver&& other) noexcept = default;
aloha_solver::~aloha_solver() = default;

aloha_result aloha_solver::decode(const rows_view& samples, bool more)
{
    return d_impl->decode(samples, more);
}

int aloha_solver::antennas() const { return d_impl->antennas(); }
std::int64_t aloha_solver::latency() const { return d_impl->latency(); }

} // namespace gr::jadce
