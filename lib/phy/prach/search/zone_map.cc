// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/search/zone_map.h"
#include "phy/prach/standard/roots.h"
#include <algorithm>

namespace gr::jadce::prach {
namespace {

// Of a burst. One that is earlier still has too little of itself in the occasion.
constexpr double earliest_share = 0.4;

} // namespace

zone_map::zone_map(const prach_config& config, const prach_limits& limits, int averaged)
    : d_length(config.length()),
      d_width(zone_width(config)),
      d_first(limits.first_preamble),
      d_end(limits.last_preamble + 1)
{
    const double rate = d_length * config.spacing();
    const double early =
        std::min(prach_solver::earliest, earliest_share * config.duration());
    d_earliest = std::min(static_cast<int>(std::ceil(early * rate)), d_length - 1);

    const std::vector<shifted_root> all = shifted_roots(config);
    for (int preamble = d_first; preamble < d_end; preamble++) {
        if (d_roots.empty() || d_roots.back() != all.at(preamble).u) {
            d_roots.push_back(all[preamble].u);
        }
    }
    d_has_all_roots = d_roots.front() == all.front().u && d_roots.back() == all.back().u;
    d_cells.resize(d_roots.size() * d_length);

    const int reach = doppler_reach(config);
    for (short preamble = 0; preamble < prach_config::preambles; preamble++) {
        const auto [u, shift] = all.at(preamble);
        const auto root = static_cast<int>(std::find(d_roots.begin(), d_roots.end(), u) -
                                           d_roots.begin());
        for (int move = -reach; move <= reach && root < roots(); move++) {
            const int start = move * doppler_shift(d_length, u) - shift;
            at(root, start).starts = preamble;
            for (int delay = 0; delay < d_width; delay++) {
                at(root, start + delay).preamble = preamble;
                at(root, start + delay).delay = static_cast<short>(delay);
            }
        }
    }

    // An early reading stands where no zone lies, and where a burst on time would have left
    // most of the window empty.
    const double latest = config.prefix() * rate + averaged * d_length / 2.0;
    for (int root = 0; root < roots(); root++) {
        for (int position = 0; position < d_length; position++) {
            cell& own = at(root, position);
            for (int ahead = 1;
                 ahead <= d_earliest && (own.preamble < 0 || own.delay > latest);
                 ahead++) {
                if (const short next = at(root, position + ahead).starts; next >= 0) {
                    own.preamble = next;
                    own.delay = static_cast<short>(-ahead);
                }
            }
            d_span += is_wanted(own.preamble) ? 1 : 0;
        }
    }
}

zone_map::cell& zone_map::at(int root, int position)
{
    return d_cells[root * d_length + (position % d_length + d_length) % d_length];
}

// A device on time is estimated a little early half the time, so rounding starts each zone
// half a sample early. Cells leave room for that at the end of a zone.
std::pair<int, double> zone_map::split(double position) const
{
    const double whole = std::floor(position - advance + 0.5);
    return { (static_cast<int>(whole) % d_length + d_length) % d_length,
             position - advance - whole };
}

std::optional<reading> zone_map::find(int root, double position) const
{
    const auto [whole, rest] = split(position);
    const cell& own = d_cells[root * d_length + whole];
    if (own.preamble < 0) {
        return std::nullopt;
    }
    return reading{ own.preamble, own.delay + rest };
}

void zone_map::list(int root, double position, std::vector<reading>& all) const
{
    const auto [whole, rest] = split(position);
    all.clear();
    for (int delay = -d_earliest; delay < d_width; delay++) {
        const cell& start =
            d_cells[root * d_length + (whole - delay + d_length) % d_length];
        if (start.starts >= 0) {
            all.push_back({ start.starts, delay + rest });
        }
    }
}

} // namespace gr::jadce::prach
