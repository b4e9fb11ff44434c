// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/frame_counter.h"
#include "phy/front_end/findings.h"
#include <algorithm>

namespace gr::jadce {
namespace {

// Ordinary crystals are 20 ppm apart, and the cheapest 100.
constexpr double clock_tolerance = 2e-4;
// A slot that is so many samples off has an error 21 dB down.
constexpr double harmful_lateness = 0.05;
// Jitter sends this many beacons in a row the same way once in 9! / 2 tries.
constexpr int drifting_run = 8;
// A steady drift beyond any jitter needs fewer, and may smear most beacons past use.
constexpr int plain_run = 3;
// The faintest beacon is timed to a tenth of a sample, and a lost sample vector is a whole
// one.
constexpr double least_jump = 0.75;
constexpr std::size_t most_doubtful = 16;

} // namespace

frame_counter::frame_counter(const frame_format& format,
                             int length,
                             double spread,
                             slot_results& results)
    : d_format(format),
      d_period(static_cast<double>(format.period())),
      d_most_drift(harmful_lateness * d_period /
                   (format.slot_offset() + 0.5 * (length - format.beacon_length()))),
      d_spread(spread),
      d_results(results)
{
}

void frame_counter::add_gap(const clock_gap& gap)
{
    if (d_period > 0) {
        d_gaps.push_back(gap);
    }
}

std::optional<std::uint64_t> frame_counter::held_row() const
{
    return d_held && d_held->loss.empty() ? std::optional(d_held->slot.row) : std::nullopt;
}

bool frame_counter::is_on_period(std::int64_t clock, double due) const
{
    // Fading and slips move a beacon too.
    const auto now = static_cast<double>(clock);
    const double slack = most_slip + clock_tolerance * std::abs(now - d_last.value_or(due));
    return std::abs(std::remainder(now - due, d_period)) <= slack;
}

//! The first break of unknown length between the last frame and this clock.
const clock_gap* frame_counter::break_before(std::int64_t clock) const
{
    const auto found = std::find_if(d_gaps.begin(), d_gaps.end(), [&](const auto& gap) {
        return !gap.measured && gap.begin <= clock &&
               static_cast<double>(gap.begin) > d_due.value_or(0) - d_period;
    });
    return found == d_gaps.end() ? nullptr : &*found;
}

void frame_counter::see(sighting seen)
{
    if (d_period == 0) {
        accept(std::move(seen));
        return;
    }
    if (d_held && break_before(seen.clock) == nullptr) {
        if (!seen.whole && !is_on_period(seen.clock, d_due.value_or(0))) {
            return;
        }
        judge_held(&seen);
    }
    pass(seen.clock);

    if (!d_due && seen.loss == "bad_beacon") {
        d_doubtful.push_back(seen.clock);
        d_doubtful.resize(std::min(d_doubtful.size(), most_doubtful));
    } else if (!d_due) {
        start_from(seen);
        accept(std::move(seen));
    } else if (is_on_period(seen.clock, *d_due) || (seen.whole && !d_last)) {
        // The piece of a beacon that started the count may have peaked in a wrong place.
        accept(std::move(seen));
    } else if (seen.whole) {
        d_held = std::move(seen);
    }
}

//! Bad beacons that prove to lie on the period were frames.
void frame_counter::start_from(const sighting& seen)
{
    for (const std::int64_t clock : std::exchange(d_doubtful, {})) {
        if (is_on_period(seen.clock, static_cast<double>(clock))) {
            lose(std::llround(static_cast<double>(seen.clock - clock) / d_period),
                 "bad_beacon");
            return;
        }
    }
}

void frame_counter::accept(sighting seen)
{
    if (d_period > 0) {
        d_due = static_cast<double>(seen.clock) + d_period;
        if (seen.whole) {
            follow_drift(seen);
        }
    }
    if (seen.loss.empty()) {
        seen.slot.number = d_number++;
        d_results.slots.push_back(std::move(seen.slot));
    } else {
        lose(1, seen.loss);
    }
}

void frame_counter::follow_drift(const sighting& seen)
{
    const double now =
        static_cast<double>(seen.clock) + seen.slot.beacon.value().timing_offset;
    if (d_last) {
        const auto frames = static_cast<double>(d_number - d_last_number);
        const double spacing = (now - *d_last) / frames;
        const double drift = spacing - static_cast<double>(d_format.period());
        // Lost sample vectors may come to nearly whole periods.
        const double jump = std::abs(drift - d_drift) * frames;
        const bool broken = d_steady && jump > d_spread + least_jump * std::sqrt(frames);
        if (broken) {
            report_break(seen);
        }
        d_steady = jump < least_jump / 3;
        d_drift = broken ? d_drift : drift;
        const int way = (drift > d_most_drift ? 1 : 0) - (drift < -d_most_drift ? 1 : 0);
        d_drifting = std::clamp(
            way * d_drifting > 0 ? d_drifting + way : way, -drifting_run, drifting_run);
        const bool plain = d_steady && std::abs(drift) > d_spread + least_jump;
        if (std::abs(d_drifting) >= (plain ? plain_run : drifting_run)) {
            d_results.note(period_finding(spacing, d_format.period()));
        }
    }
    d_last = now;
    d_last_number = d_number;
}

void frame_counter::report_break(const sighting& after)
{
    d_results.breaks.push_back(after.slot.row - d_format.slot_offset());
    d_results.note(unmarked_break_finding());
}

void frame_counter::judge_held(const sighting* next)
{
    sighting held = std::move(d_held.value());
    d_held.reset();
    const auto clock = static_cast<double>(held.clock);
    const double due = d_due.value_or(clock);
    if (next != nullptr && is_on_period(next->clock, due)) {
        d_results.note(stray_finding());
        return;
    }
    const double before = clock - d_last.value_or(clock);
    const double after = next != nullptr ? static_cast<double>(next->clock) - clock : 0;
    if (std::abs(after - before) <= 2 && std::abs(after - d_period) > most_slip) {
        d_period = (before + after) / 2;
        d_results.note(period_finding(d_period, d_format.period()));
    } else {
        // Sample vectors are lost and never gained, so this is at least the next frame that
        // was due.
        report_break(held);
        if (clock > due) {
            lose(1, "overflow");
        }
    }
    d_last.reset();
    accept(std::move(held));
}

void frame_counter::pass(std::int64_t clock)
{
    if (d_held && (static_cast<double>(clock - d_held->clock) > 1.5 * d_period ||
                   break_before(clock) != nullptr)) {
        judge_held(nullptr);
    }
    if (!d_held) {
        count_missed(clock);
    }
    // A gap matters while a frame that is due may lie in it or before it.
    const double past = d_due ? *d_due - d_period : static_cast<double>(clock);
    while (!d_gaps.empty() && static_cast<double>(d_gaps.front().end) <= past) {
        if (!d_gaps.front().measured) {
            d_doubtful.clear();
        }
        d_gaps.pop_front();
    }
}

// Reports the frames that were due half a period or more before `clock`.
void frame_counter::count_missed(std::int64_t clock)
{
    if (!d_due) {
        return;
    }
    const int beacon = d_format.beacon_length();
    double due = *d_due;

    // Frames cannot be counted across a break of unknown length.
    const clock_gap* const unmeasured = break_before(clock);
    const bool broken = unmeasured != nullptr;
    const double limit = broken ? static_cast<double>(unmeasured->begin - beacon)
                                : static_cast<double>(clock) - d_period / 2;
    while (due < limit) {
        const auto cut = std::find_if(d_gaps.begin(), d_gaps.end(), [&](const auto& gap) {
            return static_cast<double>(gap.end) > due &&
                   static_cast<double>(gap.begin) < due + beacon;
        });
        const bool hit = cut != d_gaps.end();
        const double count =
            hit ? std::ceil((std::min(static_cast<double>(cut->end), limit) - due) /
                            d_period)
                : 1;
        lose(static_cast<std::int64_t>(count), hit ? cut->reason : "no_beacon");
        due += count * d_period;
    }
    d_due = due;
    if (broken) {
        d_due.reset();
        d_last.reset();
    }
}

void frame_counter::lose(std::int64_t count, const std::string& reason)
{
    if (count > 0) {
        d_results.losses.push_back({ d_number, count, reason });
        d_number += count;
    }
}

} // namespace gr::jadce
