// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/set_search.h"
#include "base/interrupt.h"

namespace gr::jadce {
namespace {

// From an empty set, each round finds devices some 10 dB below those of the last.
constexpr int most_rounds = 24;
// Multiply-adds for one fit, about a second, and entries in its columns, 256 MB.
constexpr double fit_budget = 0x1p33;
constexpr double most_column_entries = 1 << 24;

struct set_move {
    double gain = least_gain;
    int dropped = -1;
    int added = -1;
    int level = 0;

    void consider(const set_move& other) { *this = other.gain > gain ? other : *this; }
    bool exists() const { return dropped >= 0 || added >= 0; }
};

//! The best addition, drop or change of level. Sets the odds of each outsider.
set_move best_flip(move_table& table, bool has_room, std::vector<verdict>& all)
{
    set_move best;
    for (int i = 0; i < table.size(); i++) {
        const verdict odds = table.weigh(i);
        all[i] = odds;
        if (table.is_member(i)) {
            best.consider({ -odds.present, i });
            best.consider({ odds.best - odds.present, i, i, odds.level });
        } else if (table.holder(i) < 0 && has_room) {
            best.consider({ odds.best, -1, i, odds.level });
        }
    }
    return best;
}

//! The best swap. Raises each outsider's promise to what its own best swap gains.
set_move best_swap(move_table& table, std::vector<double>& promise)
{
    set_move best;
    for (const int member : table.members()) {
        const verdict own = table.weigh(member);
        for (const auto& [other, odds] : table.weigh_substitutes(member)) {
            best.consider({ odds.best - own.present, member, other, odds.level });
            promise[other] = std::max(promise[other], odds.total - own.total);
        }
    }
    return best;
}

//! Swaps are costly to weigh, so they wait until no flip gains.
set_move best_move(const search_frame& frame,
                   move_table& table,
                   std::vector<verdict>& all,
                   std::vector<double>& promise)
{
    all.resize(table.size());
    const set_move flip =
        best_flip(table, is_affordable(frame, table.members().size() + 1), all);
    promise.resize(all.size());
    std::transform(all.begin(), all.end(), promise.begin(), [](const verdict& odds) {
        return odds.total;
    });
    return flip.exists() ? flip : best_swap(table, promise);
}

//! Makes the best move until there is none.
void climb(const search_frame& frame, move_table& table, set_move next)
{
    std::vector<verdict> all;
    std::vector<double> promise;
    // A longer climb goes on after the noise is measured again.
    for (int left = 32 + 2 * static_cast<int>(frame.y.rows()); left > 0 && next.exists();
         left--) {
        allow_interrupt();
        if (next.dropped >= 0) {
            table.drop(next.dropped);
        }
        if (next.added >= 0) {
            table.add(next.added, next.level);
        }
        next = best_move(frame, table, all, promise);
    }
}

} // namespace

bool is_affordable(const search_frame& frame, std::size_t members)
{
    const auto columns = static_cast<double>(members * frame.rank);
    const auto length = static_cast<double>(frame.y.rows());
    return length * columns <= most_column_entries &&
           columns * columns *
                   (length + columns * static_cast<double>(frame.classes.size())) <=
               fit_budget;
}

searched_set search_from(const search_frame& frame, hypotheses guess, search_guide& guide)
{
    searched_set set{ guide.refit(std::move(guess), 1), {} };
    for (int round = 1;; round++) {
        set.others = guide.nominees(set.fit);
        move_table table(frame, set.fit, set.others);
        const auto members = static_cast<std::ptrdiff_t>(set.fit.members.size());
        const set_move first = best_move(frame, table, set.odds, set.promise);
        if (first.exists() && round < most_rounds) {
            climb(frame, table, first);
            // Polishing changes Occam's factor, so a device on the edge could come and go
            // for ever.
            linear_fit next = guide.refit(table.copy_members(), set.fit.noise);
            if (next.log_posterior(frame) > set.fit.log_posterior(frame) + least_gain ||
                next.noise > set.fit.noise) {
                set.fit = std::move(next);
                continue;
            }
        }
        set.odds.erase(set.odds.begin(), set.odds.begin() + members);
        set.promise.erase(set.promise.begin(), set.promise.begin() + members);
        set.settled = round < most_rounds && is_affordable(frame, members + 1);
        return set;
    }
}

} // namespace gr::jadce
