// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/beacon_finder.h"
#include "phy/front_end/findings.h"
#include "phy/ofdm/grid.h"
#include <algorithm>

namespace gr::jadce {
namespace {

// How long no beacon is heard before that is reported: in periods, or without one in sample
// vectors.
constexpr std::int64_t silent_periods = 20;
constexpr std::int64_t silent_rows = 1'000'000;
// Noise gives an antenna this match, times the beacon's length, in one profile of 1e7.
constexpr double audible_match = 20;
// A locked search allows for slips and for crystals 200 ppm apart.
constexpr double lock_tolerance = 2e-4;
// Of the last beacon's match. A side lobe has under a tenth of its peak's.
constexpr float locked_match = 0.5F;
// Idle time that is this much louder in one place may hold a second transmitter's beacon.
// It is then searched, but in only one frame of so many, as other traffic is as loud.
constexpr float stray_power = 2.5F;
constexpr int stray_search_interval = 32;
constexpr int rows_a_stray_block = 16; // that are sampled of half a beacon's length
// Of all antennas together, that a locked search holds back: 64 MB.
constexpr std::int64_t most_held_samples = 1 << 23;

} // namespace

beacon_finder::beacon_finder(const frame_format& format,
                             int length,
                             int antennas,
                             double spread,
                             const timing_options& options,
                             const front_end_options& checks)
    : d_format(format),
      d_length(length),
      d_spread(spread),
      d_options(options),
      d_beacon(beacon_shape(format)),
      d_in_step(antennas),
      // Enough for the search to settle all that came before, and to reach into any slot.
      d_history(antennas, 4 * format.beacon_length() + format.guard() + 1),
      d_filter(format.beacon_length()),
      d_search(format.beacon_length(), antennas),
      d_carrier(format.beacon_length(), options.max_offset),
      d_cleaner(format, length, options, checks),
      d_counter(format, length, spread, results()),
      d_noise_threshold(d_search.noise_threshold(d_carrier.most_trials())),
      d_slips(antennas)
{
    fill(std::nullopt, "partial");
}

void beacon_finder::push(const std::complex<float>* samples, int count)
{
    d_history.push(samples, count);
    advance();
}

void beacon_finder::jump(const stream_break& where)
{
    if (d_history.rows_taken() > 0) {
        fill(where.missing, "overflow");
        advance();
    }
}

void beacon_finder::finish()
{
    fill(std::nullopt, "partial");
    advance();
    if (!d_heard) {
        report_silence(0);
    }
}

std::uint64_t beacon_finder::oldest_row() const
{
    return d_counter.held_row().value_or(d_history.row_at(undecided()));
}

void beacon_finder::fill(std::optional<std::int64_t> missing, const char* reason)
{
    d_counter.add_gap(d_history.fill(missing, reason).clock);
}

//! No beacon that has yet to be counted lies before this position.
std::int64_t beacon_finder::undecided() const
{
    const std::int64_t unsettled =
        (d_peak ? d_peak->position : d_searched) - beacon_margin - most_slip;
    return d_awaited.empty() ? unsettled : std::min(unsettled, d_awaited.front().position);
}

void beacon_finder::advance()
{
    while (skip_to_expected() && d_history.end() - d_searched >= 2 * d_beacon.size()) {
        search();
        pass_on_slots(); // so that the slots before a silence are reported before it
        if (d_format.period() > 0 || !d_heard) {
            report_silence(d_format.period() > 0 ? silent_periods * d_format.period()
                                                 : silent_rows);
        }
    }
    pass_on_slots();
    d_history.forget_before(undecided() - slot_cleaner::most_idle -
                            2 * std::int64_t{ most_slip });
}

void beacon_finder::pass_on_slots()
{
    while (!d_awaited.empty() && cut_out(d_awaited.front())) {
        d_counter.see(std::move(d_awaited.front().seen));
        d_awaited.pop_front();
    }
    d_counter.pass(d_history.clock_at(undecided()));
}

void beacon_finder::report_silence(std::int64_t patience)
{
    const auto count = static_cast<std::int64_t>(d_history.row_at(d_searched) -
                                                 (d_heard ? d_heard_row : 0));
    if (count > patience && !std::exchange(d_silence_reported, true)) {
        results().note(silence_finding(d_format.beacon_length(), count));
        for (const timing_finding& each : d_filter.take_seen()) {
            results().note(each);
        }
    }
}

std::int64_t beacon_finder::lock_slack() const
{
    return most_slip +
           std::llround(d_spread + lock_tolerance * static_cast<double>(d_format.period()));
}

bool beacon_finder::has_loud_part(std::int64_t first, std::int64_t end) const
{
    const std::int64_t block = d_beacon.size() / 2;
    const auto antennas = static_cast<Eigen::Index>(d_in_step.size());
    std::vector<float> powers;
    for (; first + block <= end; first += block) {
        float power = 0;
        for (std::int64_t row = first; row < first + block;
             row += block / rows_a_stray_block) {
            power += Eigen::VectorXcf::Map(d_history.at(row), antennas).squaredNorm();
        }
        powers.push_back(std::isfinite(power) ? power : 0);
    }
    std::sort(powers.begin(), powers.end());
    return !powers.empty() && powers.back() > stray_power * powers[(powers.size() - 1) / 2];
}

//! Returns false while the search must wait for the expected beacon.
bool beacon_finder::skip_to_expected()
{
    if (!d_expected) {
        return true;
    }
    const std::int64_t first = d_expected->position - lock_slack();
    const std::int64_t windows = 2 * lock_slack() + 1;
    const std::int64_t end = first + windows + d_beacon.size();
    if (first > d_searched &&
        d_history.gap_within(d_searched, end - d_searched) == nullptr) {
        if (d_history.end() < end) {
            return false;
        }
        const std::int64_t idle =
            d_expected->position - d_format.period() + d_format.slot_offset() + d_length;
        if (--d_stray_wait < 0 && has_loud_part(std::max(idle, d_searched), first)) {
            d_stray_wait = stray_search_interval;
            d_expected.reset();
            return true;
        }
        for (const beacon_score& score : scores(first, windows, d_carrier.trials())) {
            d_searched = score.match > d_expected->score.match ? first : d_searched;
        }
    }
    d_expected.reset();
    return true;
}

void beacon_finder::expect_next(const peak& candidate, std::int64_t position)
{
    const std::int64_t period = d_format.period();
    const bool kept_period =
        period > 0 && d_heard && std::abs(position - *d_heard - period) <= lock_slack();
    if (kept_period &&
        period <= most_held_samples / static_cast<std::int64_t>(d_in_step.size())) {
        d_expected = peak{ position + period,
                           { std::max(locked_match * candidate.score.match,
                                      static_cast<float>(d_noise_threshold)) } };
    }
}

// The trials change only at positions that the sample vectors decide, and not their chunks.
void beacon_finder::search()
{
    // Each search reads a beacon's length beyond its windows, so small ones are wasteful;
    // large ones leave the cache.
    const std::int64_t length = d_beacon.size();
    const bool is_due =
        d_heard && std::abs(d_searched - *d_heard - d_format.period()) <= lock_slack();
    const std::int64_t most =
        is_due ? length + 2 * lock_slack() + 1 : std::max<std::int64_t>(4 * length, 2048);
    const bool hunting = d_searched >= d_hunt_from;
    const std::int64_t windows = hunting ? length
                                         : std::min({ d_history.end() - length - d_searched,
                                                      d_hunt_from - d_searched,
                                                      most });
    const std::vector<double> trials = hunting ? hunt() : d_carrier.trials();
    // The search's plain sequence explains only its share of a band-limited beacon.
    const double threshold = d_options.threshold > 0
                                 ? d_options.threshold * band_share(d_format)
                                 : d_noise_threshold;

    for (const beacon_score& score : scores(d_searched, windows, trials)) {
        if (score.match > (d_peak ? d_peak->score.match : threshold)) {
            d_peak = peak{ d_searched, score };
        }
        ++d_searched;
        if (d_peak && d_searched - d_peak->position >= length) {
            const bool retuned = settle(*d_peak);
            d_peak.reset();
            if (retuned || d_expected) {
                return;
            }
        }
    }
}

std::vector<double> beacon_finder::hunt()
{
    const std::int64_t count = 2 * d_beacon.size();
    const rows samples = d_history.copy(d_searched, count, d_in_step);
    d_filter.learn(samples, d_history.gap_within(d_searched, count) != nullptr);
    return d_carrier.hunt(d_filter.usable(samples));
}

const std::vector<beacon_score>& beacon_finder::scores(std::int64_t position,
                                                       std::int64_t windows,
                                                       const std::vector<double>& trials)
{
    const sample_map samples(d_history.at(position),
                             windows + d_beacon.size() - 1,
                             static_cast<Eigen::Index>(d_in_step.size()));
    return d_search.scores(d_filter.run(samples).data(), static_cast<int>(windows), trials);
}

matrix beacon_finder::beacon_window(std::int64_t position, const antenna_slips& slips)
{
    return d_filter.usable(d_history.copy(
        position - beacon_margin, d_beacon.size() + 2 * beacon_margin, slips));
}

// Returns true if the search must go on with other trials.
bool beacon_finder::settle(const peak& candidate)
{
    const auto [slips, lag] = align_antennas(
        delay_profiles(
            d_beacon, beacon_window(candidate.position, d_in_step), candidate.score.offset),
        audible_match / d_format.beacon_length(),
        d_spread,
        d_slips);
    const std::int64_t position = candidate.position + lag;
    const bool is_steady = slips == d_slips || !d_heard ||
                           d_history.gap_within(*d_heard, position - *d_heard) != nullptr;
    sighting seen;
    seen.clock = d_history.clock_at(position);
    bool retuned = false;
    if (const auto* cut = d_history.gap_within(position, d_beacon.size())) {
        seen.loss = cut->clock.reason;
    } else if (const beacon_fit fit = fit_beacon(
                   d_beacon, beacon_window(position, slips), candidate.score.offset);
               fit.match < d_options.threshold) {
        return false;
    } else if (fit.whole) {
        seen.whole = true;
        seen.slot.beacon = fit;
        seen.slot.row = d_history.row_at(position + d_format.slot_offset());
        d_slips = slips;
        expect_next(candidate, position);
        retuned = follow(position, fit);
    } else {
        seen.loss = "bad_beacon";
        retuned = std::exchange(d_hunt_from, 0) > d_searched;
    }
    d_awaited.push_back({ position, slips, is_steady, std::move(seen) });
    return retuned;
}

// Returns true if the trials have changed, or must do so sooner than was planned.
bool beacon_finder::follow(std::int64_t position, const beacon_fit& fit)
{
    const std::int64_t spacing =
        d_format.period() > 0 ? d_format.period() : position - d_heard.value_or(position);
    const std::int64_t planned = std::exchange(d_hunt_from, position + spacing * 3 / 2);
    d_heard = position;
    d_heard_row = d_history.row_at(position);
    d_silence_reported = false;
    // A low threshold of the user's lets noise through, whose carrier means nothing.
    const bool moved =
        fit.match > d_noise_threshold && d_carrier.follow(fit.carrier_offset);
    return moved || d_hunt_from < planned;
}

// Returns false while the slot's fate is open.
bool beacon_finder::cut_out(awaited_slot& awaited)
{
    sighting& seen = awaited.seen;
    if (!seen.whole) {
        return true;
    }
    const antenna_slips& slips = d_options.correct_front_end ? awaited.slips : d_in_step;
    const auto [early, late] = std::minmax_element(slips.begin(), slips.end());
    const std::int64_t start = awaited.position + d_format.slot_offset();
    const std::int64_t end = start + d_length + slot_interpolator::reach;
    if (const auto* cut = d_history.gap_within(start + *early, d_length + *late - *early)) {
        seen.loss = cut->clock.reason;
        return true;
    }
    if (d_history.end() < end + *late) {
        return false;
    }

    const std::int64_t idle_from =
        std::max(d_idle_from, d_history.gap_before(awaited.position).end - *early);
    const auto idle = static_cast<int>(
        std::clamp<std::int64_t>(awaited.position - idle_from, 0, slot_cleaner::most_idle));
    const std::int64_t first = awaited.position - std::max(idle, beacon_margin);
    found_slot& slot = seen.slot;
    slot.row = d_history.row_at(start);
    d_cleaner.after_beacon(d_history.copy(first, end - first, slips), idle, slot);
    d_idle_from = end;

    // Two beacons that collide look like a slip, but only once.
    if (awaited.slips != d_in_step && awaited.is_steady) {
        slot.findings.push_back(slip_finding(awaited.slips, d_options.correct_front_end));
    }
    if (const double carrier = slot.beacon.value().carrier_offset;
        d_carrier.is_far(carrier)) {
        slot.findings.push_back(carrier_finding(carrier, d_options.correct_carrier));
    }
    return true;
}

} // namespace gr::jadce
