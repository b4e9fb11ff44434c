// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/timing/beacon_finder.h"
#include <algorithm>
#include <cmath>

namespace gr::jadce {

beacon_finder::beacon_finder(const frame_format& format,
                             int length,
                             int antennas,
                             const timing_options& options)
    : d_format(format),
      d_length(length),
      d_antennas(antennas),
      d_options(options),
      d_beacon(format.beacon()),
      d_search(format.beacon_length(), antennas, options.max_offset),
      d_threshold(options.threshold > 0 ? options.threshold : d_search.noise_threshold())
{
    fill(std::nullopt, "partial");
}

void beacon_finder::push(const std::complex<float>* rows, int count)
{
    d_buffer.insert(d_buffer.end(), rows, rows + std::ptrdiff_t{ count } * d_antennas);
    d_rows += count;
    advance();
}

void beacon_finder::jump(const stream_break& where)
{
    if (d_rows > 0) {
        fill(where.missing, "overflow");
        advance();
    }
}

void beacon_finder::finish()
{
    fill(std::nullopt, "partial");
    advance();
}

std::uint64_t beacon_finder::lag() const
{
    return 3 * d_beacon.size() + d_length + interpolation_reach;
}

void beacon_finder::fill(std::optional<std::int64_t> missing, const char* reason)
{
    // Enough for the search to settle all that came before, and to reach into any slot.
    const std::int64_t most = 3 * d_format.beacon_length() + d_format.guard() + 1;
    const std::int64_t count = std::min(missing.value_or(most), most);
    const std::int64_t clock = d_gaps.empty() ? 0 : clock_at(end());
    d_gaps.push_back({ end(),
                       end() + count,
                       clock,
                       clock + missing.value_or(most),
                       d_rows,
                       missing.has_value(),
                       reason });
    d_buffer.resize(d_buffer.size() + count * d_antennas);
}

void beacon_finder::advance()
{
    // Each search reads a beacon's length beyond its windows, so small ones are wasteful;
    // large ones leave the cache. The fit reads one row more.
    const int beacon = d_format.beacon_length();
    const std::int64_t most = std::max(4 * beacon, 2048);
    while (end() - beacon - d_searched >= beacon) {
        search(static_cast<int>(std::min(end() - beacon - d_searched, most)));
    }
    const std::int64_t unsettled = d_peak ? d_peak->position : d_searched;
    count_missed(unsettled);
    while (!d_awaited.empty() && deliver(d_awaited.front())) {
        d_awaited.pop_front();
    }
    const std::int64_t needed = d_awaited.empty() ? unsettled : d_awaited.front().position;
    forget_before(std::min(needed, unsettled) - interpolation_reach);
}

void beacon_finder::search(int windows)
{
    for (const beacon_score& score : d_search.scores(rows_at(d_searched), windows)) {
        if (score.match > (d_peak ? d_peak->score.match : d_threshold)) {
            d_peak = peak{ d_searched, score };
        }
        ++d_searched;
        if (d_peak && d_searched - d_peak->position >= d_format.beacon_length()) {
            settle(*d_peak);
            d_peak.reset();
        }
    }
}

void beacon_finder::settle(const peak& candidate)
{
    count_missed(candidate.position);
    const std::int64_t number = d_number++;
    if (d_format.period() > 0) {
        d_due = clock_at(candidate.position) + d_format.period();
    }
    if (const gap* cut = gap_within(candidate.position, d_format.beacon_length())) {
        lost({ number, 1, cut->reason });
    } else if (auto fit = fit_beacon(d_beacon,
                                     rows_at(candidate.position),
                                     d_antennas,
                                     candidate.score.offset)) {
        d_awaited.push_back(
            { candidate.position + d_format.slot_offset(), number, std::move(*fit) });
    } else {
        lost({ number, 1, "bad_beacon" });
    }
}

// Reports the frames that were due half a period or more before `position`.
void beacon_finder::count_missed(std::int64_t position)
{
    if (!d_due) {
        return;
    }
    const std::int64_t period = d_format.period();
    const int beacon = d_format.beacon_length();
    std::int64_t due = *d_due;

    // Frames cannot be counted across a break of unknown length.
    const auto unmeasured = std::find_if(d_gaps.begin(), d_gaps.end(), [&](const gap& g) {
        return !g.measured && g.clock_begin > due - period && g.begin <= position;
    });
    const bool broken = unmeasured != d_gaps.end();
    const std::int64_t limit =
        broken ? unmeasured->clock_begin - beacon : clock_at(position) - period / 2;

    while (due < limit) {
        const auto cut = std::find_if(d_gaps.begin(), d_gaps.end(), [&](const gap& g) {
            return g.clock_end > due && g.clock_begin < due + beacon;
        });
        const bool hit = cut != d_gaps.end();
        const std::int64_t count =
            hit ? (std::min(cut->clock_end, limit) - due + period - 1) / period : 1;
        lost({ d_number, count, hit ? cut->reason : "no_beacon" });
        d_number += count;
        due += count * period;
    }
    d_due = broken ? std::nullopt : std::optional(due);
}

// Returns false while the slot's fate is open.
bool beacon_finder::deliver(awaited_slot& slot)
{
    if (const gap* cut = gap_within(slot.position, d_length)) {
        lost({ slot.number, 1, cut->reason });
        return true;
    }
    if (end() < slot.position + d_length + interpolation_reach) {
        return false;
    }

    // A smaller timing offset leaves an error 43 dB down.
    constexpr double least_offset = 0.004;
    beacon_fit& fit = slot.beacon;
    const std::complex<float>* rows = rows_at(slot.position);
    auto samples = d_options.correct_timing && std::abs(fit.timing_offset) > least_offset
                       ? advance_rows(rows, d_length, d_antennas, fit.timing_offset)
                       : std::vector(rows, rows_at(slot.position + d_length));
    if (d_options.correct_carrier) {
        remove_carrier(samples, d_antennas, fit.carrier_offset);
    }
    const double middle = d_format.slot_offset() + 0.5 * (d_length - 1);
    const std::complex<float> turn(std::polar(1.0, 2 * M_PI * fit.carrier_offset * middle));
    for (auto& gain : fit.channel) {
        gain *= turn;
    }

    const gap& last = gap_before(slot.position);
    const std::uint64_t row = last.row + (slot.position - last.end);
    found({ slot.number, row, std::move(fit), std::move(samples) });
    return true;
}

void beacon_finder::forget_before(std::int64_t position)
{
    // Moving the rest down is cheap only when it is the smaller part.
    if (position - d_first > end() - position) {
        d_buffer.erase(d_buffer.begin(),
                       d_buffer.begin() + (position - d_first) * d_antennas);
        d_first = position;
    }
    while (d_gaps.size() > 1 && d_gaps[1].begin <= position &&
           (!d_due || d_gaps[0].clock_end <= *d_due)) {
        d_gaps.pop_front();
    }
}

std::int64_t beacon_finder::end() const
{
    return d_first + static_cast<std::int64_t>(d_buffer.size()) / d_antennas;
}

const std::complex<float>* beacon_finder::rows_at(std::int64_t position) const
{
    return d_buffer.data() + (position - d_first) * d_antennas;
}

const beacon_finder::gap& beacon_finder::gap_before(std::int64_t position) const
{
    return *std::find_if(d_gaps.rbegin(), std::prev(d_gaps.rend()), [&](const gap& g) {
        return g.begin <= position;
    });
}

const beacon_finder::gap* beacon_finder::gap_within(std::int64_t position, int count) const
{
    const auto cut = std::find_if(d_gaps.begin(), d_gaps.end(), [&](const gap& g) {
        return g.end > position && g.begin < position + count;
    });
    return cut == d_gaps.end() ? nullptr : &*cut;
}

// Inside a filling it counts back from the end, where the tail of a cut beacon starts.
std::int64_t beacon_finder::clock_at(std::int64_t position) const
{
    const gap& last = gap_before(position);
    return last.clock_end + position - last.end;
}

} // namespace gr::jadce
