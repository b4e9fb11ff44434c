// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/set_sampler.h"
#include "base/interrupt.h"
#include "base/log_odds.h"
#include "model/entrywise.h"
#include <map>

namespace gr::jadce {
namespace {

// In nats. A device that no single move makes likelier than this stays out of the chain.
constexpr double least_promise = -14;
// Moves expected in a sweep, below which sampling would add more error than it removes.
constexpr double least_unrest = 0.02;
// A mean over T independent sets has 1 + 1/T of the least error, and on coherent pilots it
// takes some ten sweeps to reach another.
constexpr int most_sweeps = 256;
constexpr int fewest_sweeps = 24;
constexpr double sweep_budget = 0x1p27; // multiply-adds in all, about 30 ms
constexpr double much_likelier = 8;     // nats

//! The outsiders that show any promise. A device may stand in for two members, so it may
//! have several places, but no two that are alike: those would count one place twice.
hypotheses contenders(const searched_set& set)
{
    std::multimap<double, const hypothesis*, std::greater<>> by_promise;
    for (std::size_t i = 0; i < set.others.size(); i++) {
        if (set.promise[i] > least_promise) {
            by_promise.emplace(set.promise[i], &set.others[i]);
        }
    }
    std::multimap<int, const hypothesis*> pool;
    for (const hypothesis& member : set.fit.members) {
        pool.emplace(member.device, &member);
    }
    std::multimap<int, const hypothesis*> by_device;
    for (const auto& entry : by_promise) {
        const hypothesis* const other = entry.second;
        const auto [first, last] = pool.equal_range(other->device);
        if (std::none_of(first, last, [&](const auto& known) {
                return std::norm(known.second->columns.col(0).normalized().dot(
                           other->columns.col(0).normalized())) >= twin_share;
            })) {
            pool.emplace(other->device, other);
            by_device.emplace(other->device, other);
        }
    }
    hypotheses chosen;
    for (const auto& [device, other] : by_device) {
        chosen.push_back(*other);
    }
    return chosen;
}

//! The posterior variance of a member's row of X, summed with each mode's weight.
double row_variance(const exact_frame& frame, const move_table& table, int member)
{
    const matrix sum =
        frame.model.columns().response().mode_paths().leftCols(frame.rank).colwise().sum();
    // What the rows do not show of the sum of the paths keeps its prior's power.
    const double unseen = std::max(0.0, 1 - sum.squaredNorm());
    const double level = frame.levels(table[member].level);
    double total = level * frame.unclassed_power;
    for (std::size_t c = 0; c < frame.classes.size(); c++) {
        const mode_class& modes = frame.classes[c];
        const matrix_view own = table.covariance(member, c);
        const double seen =
            std::max(0.0, sum.lazyProduct(own).cwiseProduct(sum.conjugate()).sum().real());
        total += (table.noise() * seen + unseen * level * modes.snr) *
                 frame.weights.segment(modes.first, modes.count).sum();
    }
    return total;
}

class gibbs_chain
{
public:
    gibbs_chain(const exact_frame& frame, const searched_set& set)
        : d_frame(frame),
          d_table(frame, set.fit, contenders(set)),
          d_random(9),
          d_first_odds(d_table.size())
    {
        forget();
    }

    double sweep_cost(double moves) const { return d_table.sweep_cost(moves); }
    const std::optional<hypotheses>& better() const { return d_better; }

    void forget()
    {
        d_sums.assign(d_table.size(),
                      { 0, 0, 0, 0, matrix::Zero(d_frame.rank, d_frame.y.cols()) });
        d_sweeps = 0;
    }

    //! Counts the present set, and offers each move once. Returns how many it expects to be
    //! taken, and takes them if `moving`.
    double sweep(bool moving)
    {
        count_set();
        double unrest = 0;
        const std::vector<int> members = d_table.members();
        for (const int member : members) {
            unrest += offer_swap(member, moving);
        }
        for (int i = 0; i < d_table.size(); i++) {
            unrest += offer_flip(i, moving);
        }
        return unrest;
    }

    std::vector<device_marginal> marginals() const
    {
        std::map<int, std::vector<int>> places;
        for (int i = 0; i < d_table.size(); i++) {
            places[d_table[i].device].push_back(i);
        }
        std::vector<device_marginal> all;
        all.reserve(places.size());
        for (const auto& [device, own] : places) {
            all.push_back(marginal(own));
        }
        return all;
    }

private:
    struct tally {
        double present;
        //! The chance of coming less that of going. It averages to zero, and resolves odds
        //! far beyond those that a count of sweeps can.
        double flow;
        double energy;   //!< of the mean of the row
        double variance; //!< about it
        matrix amplitudes;
    };

    void count_set()
    {
        d_sweeps++;
        const std::vector<int>& members = d_table.members();
        matrix means(members.size(), d_frame.y.cols());
        for (int k = 0; k < means.rows(); k++) {
            const matrix mean = d_table.mean(members[k]);
            d_sums[members[k]].amplitudes += mean;
            means.row(k) = d_frame.model.columns().response().row_of(mean);
        }
        const vector energies = d_frame.user_energies(means);
        for (int k = 0; k < means.rows(); k++) {
            tally& sums = d_sums[members[k]];
            sums.present++;
            sums.energy += energies(k);
            sums.variance += row_variance(d_frame, d_table, members[k]);
        }
    }

    void gain(double nats)
    {
        d_score += nats;
        if (d_score > d_best_score) {
            d_best_score = d_score;
            d_better = d_table.copy_members();
        }
    }

    double offer_swap(int member, bool moving)
    {
        const auto others = d_table.weigh_substitutes(member);
        if (others.empty()) {
            return 0;
        }
        const verdict own = d_table.weigh(member);
        Eigen::ArrayXd chances = Eigen::ArrayXd::Constant(
            static_cast<Eigen::Index>(others.size()) + 1, own.total);
        std::transform(others.begin(),
                       others.end(),
                       chances.begin(),
                       [](const auto& other) { return other.second.total; });
        normalise_log_weights(chances);
        double leaving = 0;
        const double drawn = moving ? d_random.uniform() : HUGE_VAL;
        for (std::size_t k = 0; k < others.size(); k++) {
            const auto& [other, odds] = others[k];
            const double chance = chances(static_cast<Eigen::Index>(k));
            if (drawn >= leaving && drawn < leaving + chance) {
                d_table.drop(member);
                d_table.add(other, odds.level);
                gain(odds.best - own.present);
            }
            leaving += chance;
            d_sums[other].flow += chance;
        }
        d_sums[member].flow -= leaving;
        return leaving;
    }

    double offer_flip(int index, bool moving)
    {
        const bool member = d_table.is_member(index);
        if (!member && d_table.holder(index) >= 0) {
            return 0;
        }
        const verdict odds = d_table.weigh(index);
        const double chance = logistic(member ? -odds.total : odds.total);
        d_sums[index].flow += member ? -chance : chance;
        if (!moving) {
            d_first_odds[index] = odds.total;
        } else if (d_random.uniform() < chance) {
            member ? d_table.drop(index) : d_table.add(index, odds.level);
            gain(member ? -odds.present : odds.best);
        }
        return chance;
    }

    //! Of one device, over its places. It is reported at the likeliest.
    device_marginal marginal(const std::vector<int>& places) const
    {
        int index = places.front();
        tally sums = d_sums[index];
        for (std::size_t k = 1; k < places.size(); k++) {
            const tally& more = d_sums[places[k]];
            index = more.present > d_sums[index].present ? places[k] : index;
            sums = { sums.present + more.present,
                     sums.flow + more.flow,
                     sums.energy + more.energy,
                     sums.variance + more.variance,
                     sums.amplitudes + more.amplitudes };
        }
        const hypothesis& supposed = d_table[index];
        // The flows of many moves may overshoot the count that they correct.
        const double on = std::max(sums.present + sums.flow, sums.present / 2);
        const double off =
            std::max(d_sweeps - sums.present - sums.flow, (d_sweeps - sums.present) / 2);
        const double strength = d_frame.basis.strength(supposed.device);
        const matrix mean = sums.amplitudes / d_sweeps;
        const double between =
            sums.energy / d_sweeps -
            d_frame.user_energies(d_frame.model.columns().response().row_of(mean))(0);
        const double error = (sums.variance / d_sweeps + std::max(between, 0.0)) *
                             strength / d_frame.basis.energies(supposed.device);
        return { supposed.device,
                 { supposed.at, std::sqrt(strength) * mean, supposed.blur },
                 on > 0 && off > 0 ? std::log(on) - std::log(off) : d_first_odds[index],
                 error };
    }

    const exact_frame& d_frame;
    move_table d_table;
    random_source d_random;
    std::vector<double> d_first_odds; //!< for chances too small for a double
    std::vector<tally> d_sums;
    double d_sweeps = 0;
    double d_score = 0; //!< the log-posterior, over that of the first set
    double d_best_score = much_likelier;
    std::optional<hypotheses> d_better;
};

} // namespace

sampled_sets sample_about(const exact_frame& frame, const searched_set& set)
{
    gibbs_chain chain(frame, set);
    const double unrest = chain.sweep(false);
    if (unrest > least_unrest) {
        const int sweeps = static_cast<int>(std::clamp<double>(
            sweep_budget / chain.sweep_cost(unrest), fewest_sweeps, most_sweeps));
        // The likeliest set is not a typical one, so the first sweeps do not count.
        for (int done = -sweeps / 4; done < sweeps; done++) {
            allow_interrupt();
            if (done == 0) {
                chain.forget();
            }
            chain.sweep(true);
        }
    }
    return { chain.marginals(), chain.better() };
}

} // namespace gr::jadce
