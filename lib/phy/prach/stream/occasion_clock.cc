// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/stream/occasion_clock.h"
#include "base/bounds.h"
#include "phy/prach/standard/waveform.h"
#include <algorithm>

namespace gr::jadce::prach {
namespace {

constexpr double seconds_in_a_day = 86400;

} // namespace

occasion_clock::occasion_clock(const prach_config& config,
                               double sample_rate,
                               double start,
                               double period,
                               double center)
    : d_rate(sample_rate),
      d_start(start * sample_rate),
      d_period(period * sample_rate),
      d_slots{ { 0, 0 } },
      d_kinds{ { config, center } }
{
    check_band(config, sample_rate, center);
    check_between("start", start, 0, seconds_in_a_day);
    check_between("period", period, 0, seconds_in_a_day);
    if (period > 0 && d_period < config.duration() * sample_rate - sample_slack) {
        refuse("period is ",
               period,
               ": it is in seconds, and must be 0 or at least the preamble's ",
               config.duration());
    }
}

occasion_clock::occasion_clock(const prach_cell& cell,
                               double sample_rate,
                               double start,
                               double center)
    : d_rate(sample_rate), d_start(0), d_period(cell.period() * sample_rate), d_cell(cell)
{
    check_between("start", start, -seconds_in_a_day, seconds_in_a_day);
    for (int number = 0; number < cell.occasions(); number++) {
        const prach_occasion each = cell.occasion(number);
        const kind own{ each.config, center + each.center };
        check_band(own.config, sample_rate, own.center);
        const auto known =
            std::find_if(d_kinds.begin(), d_kinds.end(), [&](const kind& other) {
                return other.center == own.center &&
                       other.config.prefix() == own.config.prefix();
            });
        d_slots.push_back({ each.start * sample_rate,
                            static_cast<std::size_t>(known - d_kinds.begin()) });
        if (known == d_kinds.end()) {
            d_kinds.push_back(own);
        }
    }
    d_periods = static_cast<std::int64_t>(std::floor(-start / cell.period()));
    d_start = (start + static_cast<double>(d_periods) * cell.period()) * sample_rate;
    d_passed = first_from(0);
}

double occasion_clock::position(std::int64_t occasion) const
{
    const std::int64_t periods = (occasion + d_passed) / count();
    return d_start + static_cast<double>(periods) * d_period + slot_of(occasion).offset;
}

std::int64_t occasion_clock::row(std::int64_t occasion) const
{
    return occasion > 0 && d_period == 0
               ? never
               : static_cast<std::int64_t>(std::floor(position(occasion) + sample_slack));
}

double occasion_clock::lead(std::int64_t occasion) const
{
    const double lead = position(occasion) - static_cast<double>(row(occasion));
    return lead > sample_slack ? lead : 0;
}

std::int64_t occasion_clock::first_from(std::int64_t sample) const
{
    const double periods =
        d_period > 0 ? (static_cast<double>(sample) - d_start) / d_period : 0;
    auto occasion = std::max<std::int64_t>(
        static_cast<std::int64_t>(std::max(periods, 0.0)) * count() - d_passed, 0);
    while (row(occasion) < sample) {
        occasion++;
    }
    return occasion;
}

std::int64_t occasion_clock::early_rows() const
{
    return static_cast<std::int64_t>(std::ceil(prach_solver::earliest * d_rate));
}

std::vector<prach_solver> occasion_clock::make_solvers(int antennas,
                                                       double false_alarm_rate,
                                                       prach_limits limits) const
{
    if (d_cell) {
        limits.frequency_occasions = d_cell->frequency_occasions();
    }
    std::vector<prach_solver> solvers;
    solvers.reserve(d_kinds.size());
    for (const kind& each : d_kinds) {
        solvers.emplace_back(
            each.config, d_rate, antennas, each.center, false_alarm_rate, limits);
    }
    return solvers;
}

std::optional<prach_occasion> occasion_clock::in_cell(std::int64_t occasion) const
{
    if (!d_cell) {
        return std::nullopt;
    }
    return d_cell->occasion(d_periods * count() + d_passed + occasion);
}

} // namespace gr::jadce::prach
