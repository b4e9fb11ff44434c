// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/aloha/sliding_receiver.h"
#include "base/interrupt.h"
#include <algorithm>
#include <utility>

namespace gr::jadce::aloha {
namespace {

//! Every threshold of the schedule. They were set on up to 64 bursts in the air on 8
//! antennas, 32 on 4 and 6 on one, and on powers that differ by up to 50 dB.
constexpr struct {
    // In burst lengths after its end, a burst is settled. Until then it gains from the
    // cancelling of later ones.
    double depth = 3;
    // A stretch is searched when its bursts have come whole. It is searched again, with the
    // antennas whitened, only after so many hops, by when those that overlap them have too.
    int ripe_hops = 2;
    int rounds_a_hop = 4;

    // In nats, from a burst's own two pilot symbols. It enters on this evidence, stays on
    // less, and is reported undecoded on this much, which noise never gives.
    double entry = 6;
    double stay = 4;
    double sure = 25;
    // In the air, for each dimension of a symbol: spreading times antennas.
    double most_load = 3;
    double most_bytes = 1 << 30; // of all bursts' samples

    // Work is repeated once the residual has changed by this share of what disturbed it.
    double search_change = 0.25;
    double packet_change = 0.4;
    double open_change = 0.03;
    // A turn is idle unless the burst's variance falls to this. After so many, it waits for
    // as much change as a packet.
    double progress = 0.98;
    int most_idle = 4;

    // What cancelling a burst leaves is this much weaker, and is not admitted: anywhere
    // under it; near its chirps; and there with its own pilot.
    double leftover = 2e-5;
    double near_leftover = 4e-4;
    double own_leftover = 3e-3;
    // Bursts this near, in samples and subcarriers, may be one.
    double near_time = 40;
    double near_carrier = 0.25;
    // An open burst this much weaker than one that is near is what cancelling that one
    // left.
    double faintest_neighbour = 0.03;

    // The stream is scaled anew if its peak is this far from 1 while no burst is held, and
    // in any case before squares would leave the range of a float.
    double loose_scale = 0x1p10;
    double widest_scale = 0x1p30;
    int most_wild = 8; // parts of a stretch beyond that, which are glitches and not a level
    // Of a stretch. With more zeros in it, its power is not that of the noise.
    double most_blank = 0.02;
} plan;

int whole_stretches(double samples)
{
    return sliding_receiver::stretch *
           static_cast<int>(std::ceil(samples / sliding_receiver::stretch));
}

bool is_alike(const stream_burst& one, int pilot, const burst_place& place)
{
    return one.device == pilot &&
           std::abs(one.place.carrier - place.carrier) * fft_size < plan.near_carrier;
}

//! From a burst's start to its up-chirp.
int chirp_start(const burst_map& map) { return (map.first_pilot + 1) * symbol_samples; }

} // namespace

sliding_receiver::sliding_receiver(const aloha_format& link,
                                   int antennas,
                                   double max_offset,
                                   cancellation feedback)
    : d_link(link),
      d_map(map_of(link)),
      d_modem(d_map),
      d_hop(whole_stretches(link.burst_length() / 2.0)),
      d_lag(whole_stretches(stretch + chirp_search::margin + d_modem.span() -
                            chirp_start(d_map))),
      d_depth(d_lag + chirp_start(d_map) +
              static_cast<int>(plan.depth * link.burst_length())),
      d_most_bursts(std::min(plan.most_load * std::max(link.spreading() * antennas, 4) *
                                 d_depth / link.burst_length(),
                             plan.most_bytes / (8.0 * d_modem.span() * antennas))),
      d_kept(whole_stretches(d_depth + d_hop + stretch + 2 * chirp_search::margin)),
      d_stream(antennas, d_kept),
      d_lines(stretch),
      d_search(d_map, antennas, max_offset),
      d_check(d_map, d_modem, link.pilots(), antennas),
      d_reader(link, d_map, d_modem, feedback),
      d_stretch(stretch, antennas)
{
}

int sliding_receiver::latency() const
{
    return d_depth + d_hop + stretch - d_link.burst_length();
}

void sliding_receiver::restart()
{
    d_stream.restart();
    d_scale = 1;
    d_stretches.clear();
    d_bursts.clear();
    d_settled.clear();
}

//! Keeps the stream's squares within the range of a float, at any level.
void sliding_receiver::keep_scale(rows& samples, aloha_result& settled)
{
    auto parts =
        Eigen::ArrayXf::Map(reinterpret_cast<float*>(samples.data()), 2 * samples.size());
    float peak = 0;
    for (const stretch_state& each : d_stretches) {
        peak = std::max(peak, each.peak);
    }
    float own = parts.abs().maxCoeff();
    if (const double wild = plan.widest_scale * peak;
        peak > 0 && own > wild &&
        (parts.abs().cast<double>() > wild).count() <= plan.most_wild * samples.cols()) {
        parts = (parts.abs().cast<double>() > wild).select(0, parts);
        own = parts.abs().maxCoeff();
    }
    d_stretches.push_back({ d_stream.end(), own });
    peak = std::max(peak, own);
    const double off = std::max(peak * d_scale, 1 / (peak * d_scale));
    if (peak > 0 && off > (d_bursts.empty() ? plan.loose_scale : plan.widest_scale)) {
        settle(d_stream.end(), settled);
        d_settled.clear();
        const double scale = std::exp2(-std::ilogb(peak));
        d_stream.rescale(scale / std::exchange(d_scale, scale), plan.loose_scale);
        for (stretch_state& each : d_stretches) {
            each.levels = each.seen_changes = 0;
        }
    }
}

void sliding_receiver::cancel_lines(std::int64_t first)
{
    d_stream.read(first, d_stretch);
    if (const double power = d_lines.clean(d_stretch); power > 0) {
        d_stream.write(first, d_stretch);
        for (int time = 0; time < stretch; time += cell_samples) {
            d_stream.note_change(first + time, power);
        }
    }
}

double sliding_receiver::stretch_level() const
{
    return energies(d_stretch).mean() / (stretch * d_scale * d_scale);
}

void sliding_receiver::close_before(std::int64_t time)
{
    double loudest = 0;
    for (const stretch_state& each : d_stretches) {
        loudest = std::max(loudest, each.power);
    }
    for (stretch_state& each : d_stretches) {
        if (each.first < time && !std::exchange(each.is_closed, true)) {
            d_stream.read(each.first, d_stretch);
            d_closed.push_back(
                { each.first,
                  each.power,
                  stretch_level(),
                  loudest,
                  d_stream.blank_share(each.first, stretch) < plan.most_blank });
        }
    }
}

bool sliding_receiver::holds_packet() const
{
    return std::any_of(d_bursts.begin(), d_bursts.end(), [](const auto& one) {
        return one->payload.has_value();
    });
}

rows sliding_receiver::residual(std::int64_t first, int count) const
{
    return rows::NullaryExpr(
        count, d_stream.antennas(), [&](Eigen::Index n, Eigen::Index m) {
            return d_stream.samples.get(d_stream.row(first + n), static_cast<int>(m));
        });
}

rows sliding_receiver::residual() const
{
    return residual(d_stream.end() - d_kept, d_kept);
}

//! Searches the stretches that are new or have changed, and admits what they hold,
//! strongest first. Each is cancelled before the next is checked, so its side lobes are
//! gone by then.
bool sliding_receiver::search()
{
    d_peaks.clear();
    for (stretch_state& each : d_stretches) {
        const auto changes = d_stream.changes(each.first, stretch / cell_samples);
        const std::int64_t age = d_stream.end() - each.first;
        const bool is_ripe = age >= d_lag + plan.ripe_hops * d_hop;
        const bool changed =
            (changes - each.seen_changes > plan.search_change * each.levels).any();
        if (age < d_lag ||
            !(is_ripe ? changed || each.searched != in_full : each.searched == not_yet)) {
            continue;
        }
        allow_interrupt();
        // A burst that is now cancelled may have hidden a line.
        if (is_ripe && changed) {
            cancel_lines(each.first);
        }
        each.seen_changes = changes;
        each.searched =
            d_search.run(d_stream, each.first, is_ripe, d_peaks) ? in_full : plainly;
        each.levels = d_search.levels();
    }
    std::stable_sort(d_peaks.begin(), d_peaks.end(), goes_before);
    bool admitted = false;
    for (const chirp_peak& peak : d_peaks) {
        // What began before that has been settled, and the order of time is to hold.
        bool is_open = peak.start >= static_cast<double>(d_stream.end() - d_depth - d_hop +
                                                         symbol_samples);
        // Bursts that began together have one peak, and the strong ones hide the weak.
        while (std::exchange(is_open, false) && d_bursts.size() < d_most_bursts) {
            allow_interrupt();
            for (const sighting& seen : d_check.run(d_stream, peak)) {
                if (d_bursts.size() < d_most_bursts && !is_known(seen) && admit(seen)) {
                    admitted = true;
                    is_open |= seen.shares_chirps;
                }
            }
        }
    }
    return admitted;
}

//! Whether a sighting is only what a known burst has left in the stream.
bool sliding_receiver::is_known(const sighting& seen) const
{
    const auto explains = [&](const auto& other) {
        const auto gap =
            static_cast<double>(std::abs(other->place.start - seen.place.start));
        const bool alike = is_alike(*other, seen.pilot, seen.place);
        // A fit that is unsure or out of date leaves its own image, and a baseline the
        // whole burst. A second burst in the same place waits for the first to be decoded.
        if (alike && gap < prefix &&
            (!other->payload || !other->cancelled || wants_turn(*other))) {
            return true;
        }
        if (!other->cancelled) {
            return false;
        }
        const double share = gap >= d_link.burst_length() ? 0
                             : gap >= plan.near_time      ? plan.leftover
                             : alike                      ? plan.own_leftover
                                                          : plan.near_leftover;
        return seen.power < share * other->stream_power();
    };
    return std::any_of(d_bursts.begin(), d_bursts.end(), explains) ||
           std::any_of(d_settled.begin(), d_settled.end(), explains);
}

bool sliding_receiver::admit(const sighting& seen)
{
    if (d_spare.empty()) {
        d_spare.push_back(std::make_unique<stream_burst>());
    }
    d_reader.start(*d_spare.back(), seen, d_stream);
    if (!turn(*d_spare.back(), plan.entry)) {
        return false;
    }
    d_bursts.push_back(std::move(d_spare.back()));
    d_spare.pop_back();
    return true;
}

double sliding_receiver::change_over(const stream_burst& one) const
{
    return d_stream.changes(one.place.start, d_link.burst_length() / cell_samples).mean();
}

bool sliding_receiver::wants_turn(const stream_burst& one) const
{
    const double change = (change_over(one) - one.seen_change) / one.disturbance;
    return one.payload || one.idle >= plan.most_idle
               ? change > plan.packet_change
               : one.idle == 0 || change > plan.open_change;
}

bool sliding_receiver::turn(stream_burst& one, double least)
{
    allow_interrupt();
    if (!d_reader.turn(one, d_stream, least)) {
        return false;
    }
    // Its own change is in its fit already.
    one.seen_change = change_over(one);
    one.idle = one.variance < plan.progress * one.least_variance ? 0 : one.idle + 1;
    one.least_variance = std::min(one.least_variance, one.variance);
    return true;
}

//! Gives a turn to each burst that may gain by one, strongest first.
bool sliding_receiver::sweep()
{
    std::stable_sort(d_bursts.begin(), d_bursts.end(), [](const auto& a, const auto& b) {
        return a->stream_power() > b->stream_power();
    });
    bool turned = false;
    for (auto next = d_bursts.begin(); next != d_bursts.end();) {
        const bool wanted = wants_turn(**next);
        turned |= wanted;
        if (!wanted || turn(**next, plan.stay)) {
            ++next;
            continue;
        }
        d_reader.release(**next, d_stream);
        d_spare.push_back(std::move(*next));
        next = d_bursts.erase(next);
    }
    return turned;
}

//! Paths far from the model's are fitted as a second burst. The strongest fit stands for
//! all.
bool sliding_receiver::is_echo(const stream_burst& one) const
{
    const auto hides = [&](const auto& other, bool settled) {
        const double gap = std::abs(other->first_path() - one.first_path());
        if (other.get() == &one || gap > 2 * symbol_samples) {
            return false;
        }
        if (one.payload) {
            return other->payload == one.payload &&
                   (settled || other->stream_power() > one.stream_power());
        }
        if (!other->payload && gap < prefix && is_alike(*other, one.device, one.place)) {
            return settled || other->stream_power() > one.stream_power();
        }
        return gap < plan.near_time &&
               one.stream_power() < plan.faintest_neighbour * other->stream_power();
    };
    return std::any_of(d_bursts.begin(),
                       d_bursts.end(),
                       [&](const auto& other) { return hides(other, false); }) ||
           std::any_of(d_settled.begin(), d_settled.end(), [&](const auto& other) {
               return hides(other, true);
           });
}

//! Reports the bursts that began before a time. They stay cancelled.
void sliding_receiver::settle(std::int64_t before, aloha_result& settled)
{
    std::stable_sort(d_bursts.begin(), d_bursts.end(), [](const auto& a, const auto& b) {
        return a->first_path() < b->first_path();
    });
    auto next = d_bursts.begin();
    std::vector<bool> reported;
    for (; next != d_bursts.end() && (*next)->place.start < before; ++next) {
        stream_burst& one = **next;
        reported.push_back(false);
        if (is_echo(one)) {
            continue;
        }
        const bool sure = (one.payload && change_over(one) == one.seen_change) ||
                          d_reader.review(one, d_stream) > plan.sure;
        const aloha_burst heard{ one.first_path(),
                                 one.place.carrier,
                                 10 * std::log10(one.power / one.noise) };
        aloha_packet packet{ heard, 0, 0, {} };
        if (one.payload && read_message(d_link, one.device, *one.payload, packet)) {
            settled.packets.push_back(std::move(packet));
            reported.back() = true;
        } else if (sure) {
            settled.undecoded.push_back(heard);
            reported.back() = true;
        }
    }
    std::move(d_settled.begin(), d_settled.end(), std::back_inserter(d_spare));
    d_settled.clear();
    for (std::size_t n = 0; n < reported.size(); ++n) {
        (reported[n] ? d_settled : d_spare).push_back(std::move(d_bursts[n]));
    }
    d_bursts.erase(d_bursts.begin(), next);
}

void sliding_receiver::take(rows& samples, aloha_result& settled)
{
    keep_scale(samples, settled);
    d_stream.append(samples, d_scale);
    stretch_state& newest = d_stretches.back();
    cancel_lines(newest.first);
    newest.power = stretch_level();
    d_newest_lines = d_lines.removed();
    for (spectral_line& line : d_newest_lines) {
        line.power /= d_scale * d_scale;
    }
    d_closed.clear();
    newest.seen_changes = d_stream.changes(newest.first, stretch / cell_samples);
    if (d_stream.end() % d_hop != 0) {
        return;
    }
    for (int round = 0; round < plan.rounds_a_hop; ++round) {
        const bool admitted = search();
        if (!sweep() && !admitted) {
            break;
        }
    }
    const std::int64_t oldest = d_stream.end() - d_depth;
    // Early enough that a burst which began in such a stretch is still kept whole.
    close_before(oldest + d_hop + stretch);
    settle(oldest, settled);
    while (d_stretches.front().first + stretch < oldest + chirp_start(d_map)) {
        d_stretches.pop_front();
    }
}

} // namespace gr::jadce::aloha
