// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fit/support_search.h"
#include "base/interrupt.h"

namespace gr::jadce {
namespace {

// From an empty set, each round finds devices some 10 dB below those of the last.
constexpr int most_rounds = 24;

} // namespace

struct support_search::set_move {
    double gain = least_gain;
    int dropped = -1;
    int added = -1;
    int level = 0;

    void consider(const set_move& other) { *this = other.gain > gain ? other : *this; }
    bool exists() const { return dropped >= 0 || added >= 0; }
};

//! Also sets the odds of each atom, and the most that a move with it gains.
support_search::set_move support_search::best_move(std::vector<verdict>& all,
                                                   std::vector<double>& best_gains)
{
    all.resize(table.size());
    best_gains.resize(all.size());
    d_fit.work += table.sweep_cost(1);
    const bool has_room = d_fit.can_hold(table.members().size() + 1);
    set_move best;
    for (int i = 0; i < table.size(); i++) {
        const verdict& own = all[i] = table.weigh(i);
        best_gains[i] = own.total;
        if (table.is_member(i)) {
            best.consider({ -own.present, i });
            best.consider({ own.best - own.present, i, i, own.level });
        } else if (table.holder(i) < 0 && has_room) {
            best.consider({ own.best, -1, i, own.level });
        }
    }
    // Evaluating swaps is costly, so they wait until no other move gains.
    if (best.exists()) {
        return best;
    }
    for (const int member : table.members()) {
        for (const auto& [other, instead] : table.weigh_substitutes(member)) {
            best.consider(
                { instead.best - all[member].present, member, other, instead.level });
            best_gains[other] =
                std::max(best_gains[other], instead.total - all[member].total);
        }
    }
    return best;
}

void support_search::climb(set_move next)
{
    // A longer climb goes on after the noise is measured again.
    for (int left = 32 + 2 * d_fit.y().rows();
         left > 0 && next.exists() && d_fit.has_work_left();
         left--) {
        allow_interrupt();
        if (next.dropped >= 0) {
            table.drop(next.dropped);
        }
        if (next.added >= 0) {
            table.add(next.added, next.level);
        }
        next = best_move(d_later_odds, d_later_promise);
    }
}

void support_search::run(search_guide& guide)
{
    guide.settle();
    for (int round = 1;; round++) {
        guide.nominate(others);
        table.load(others);
        d_before = d_fit.members;
        const set_move first = best_move(odds, promise);
        const bool stopped =
            first.exists() && (round == most_rounds || !d_fit.has_work_left());
        if (first.exists() && !stopped) {
            const double posterior = d_fit.log_posterior();
            const double level = d_fit.noise.level;
            climb(first);
            table.copy_members(d_fit.members);
            guide.settle();
            // Refining changes Occam's factor, so a device on the edge could come and go
            // for ever.
            if (d_fit.log_posterior() > posterior + least_gain ||
                d_fit.noise.level > level) {
                continue;
            }
            d_fit.members = d_before;
            d_fit.noise.level = level;
            d_fit.refit();
        }
        const auto members = static_cast<std::ptrdiff_t>(d_before.size());
        odds.erase(odds.begin(), odds.begin() + members);
        promise.erase(promise.begin(), promise.begin() + members);
        settled = !stopped && d_fit.can_hold(members + 1) &&
                  (!first.exists() || d_fit.has_work_left());
        return;
    }
}

} // namespace gr::jadce
