// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/set_sampler.h"
#include "base/interrupt.h"
#include "base/log_odds.h"
#include <numeric>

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

} // namespace

bool set_sampler::is_twin(const atom& a, const atom& b)
{
    if (a.device != b.device) {
        return false;
    }
    const int rank = d_fit.rank();
    d_pair.resize(d_fit.y().rows(), 2 * rank);
    d_devices.signatures.signature(a, d_pair, 0);
    d_devices.signatures.signature(b, d_pair, rank);
    const auto overlap = [&](int i, int j) {
        return std::abs(kernels::dot({ d_pair, i }, { d_pair, j }));
    };
    return std::pow(overlap(0, rank), 2) >=
           twin_share * overlap(0, 0) * overlap(rank, rank);
}

//! The outsiders that show any promise. A device may stand in for two members, so it may
//! have several positions, but no two that are alike: those would count one twice.
void set_sampler::choose_contenders()
{
    const std::vector<double>& promise = d_search.promise;
    d_order.clear();
    for (int i = 0; i < static_cast<int>(promise.size()); i++) {
        if (promise[i] > least_promise) {
            d_order.push_back(i);
        }
    }
    std::sort(d_order.begin(), d_order.end(), [&](int a, int b) {
        return std::tuple(d_search.others[a].device, promise[b], a) <
               std::tuple(d_search.others[b].device, promise[a], b);
    });
    d_contenders.clear();
    for (const int i : d_order) {
        const auto is_like = [&](const atom& known) {
            return is_twin(known, d_search.others[i]);
        };
        if (std::none_of(d_start.begin(), d_start.end(), is_like) &&
            std::none_of(d_contenders.begin(), d_contenders.end(), is_like)) {
            d_contenders.push_back(d_search.others[i]);
        }
    }
}

void set_sampler::forget()
{
    d_sums.assign(d_table.size(), {});
    reserve(d_amplitudes, d_table.size() * d_fit.rank(), d_fit.y().cols());
    d_amplitudes.topRows(d_table.size() * d_fit.rank()).setZero();
    d_sweeps = 0;
}

void set_sampler::count_set()
{
    d_sweeps++;
    const std::vector<int>& members = d_table.members();
    const int rank = d_fit.rank();
    const auto sums = d_devices.signatures.mode_sums().leftCols(rank);
    workspace room;
    matrix_map channels =
        room.zeros(static_cast<Eigen::Index>(members.size()), d_fit.y().cols());
    for (int k = 0; k < channels.rows(); k++) {
        const atom& member = d_table[members[k]];
        d_sums[members[k]].variance += d_devices.row_error(
            member.strength * d_fit.prior.levels(member.level), [&](std::size_t c) {
                const mode_class& modes = d_fit.prior.classes[c];
                const matrix_view mean = d_table.mean(members[k], c);
                d_amplitudes.block(members[k] * rank, modes.first, rank, modes.count) +=
                    mean;
                channels.row(k).segment(modes.first, modes.count) = sums.lazyProduct(mean);
                const matrix_view own = d_table.covariance(members[k], c);
                return d_fit.noise.level * std::max(0.0,
                                                    sums.lazyProduct(own)
                                                        .cwiseProduct(sums.conjugate())
                                                        .sum()
                                                        .real());
            });
    }
    d_scratch.resize(members.size());
    d_devices.user_energies(channels, vector::Map(d_scratch.data(), channels.rows()));
    for (std::size_t k = 0; k < members.size(); k++) {
        d_sums[members[k]].present++;
        d_sums[members[k]].energy += d_scratch[k];
    }
}

void set_sampler::gain(double nats)
{
    d_score += nats;
    if (d_score > d_best_score) {
        d_best_score = d_score;
        d_improved = true;
        d_table.copy_members(d_better);
    }
}

double set_sampler::offer_swap(int member, bool moving)
{
    const auto& others = d_table.weigh_substitutes(member);
    if (others.empty()) {
        return 0;
    }
    const verdict own = d_table.weigh(member);
    d_scratch.assign(others.size() + 1, own.total);
    std::transform(others.begin(), others.end(), d_scratch.begin(), [](const auto& other) {
        return other.second.total;
    });
    auto chances =
        Eigen::ArrayXd::Map(d_scratch.data(), static_cast<Eigen::Index>(d_scratch.size()));
    chances = (chances - chances.maxCoeff()).exp();
    chances /= chances.sum();

    double leaving = 0;
    const double drawn = moving ? d_random.uniform() : HUGE_VAL;
    for (std::size_t k = 0; k < others.size(); k++) {
        const auto& [other, odds] = others[k];
        if (drawn >= leaving && drawn < leaving + d_scratch[k]) {
            d_table.drop(member);
            d_table.add(other, odds.level);
            gain(odds.best - own.present);
        }
        leaving += d_scratch[k];
        d_sums[other].flow += d_scratch[k];
    }
    d_sums[member].flow -= leaving;
    return leaving;
}

double set_sampler::offer_flip(int index, bool moving)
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

//! Counts the present set, and offers each move once. Returns how many it expects to be
//! taken, and takes them if `moving`.
double set_sampler::sweep(bool moving)
{
    count_set();
    double unrest = 0;
    d_order = d_table.members();
    for (const int member : d_order) {
        unrest += offer_swap(member, moving);
    }
    for (int i = 0; i < d_table.size(); i++) {
        unrest += offer_flip(i, moving);
    }
    return unrest;
}

//! Sums each device over its positions, and reports it at the likeliest.
void set_sampler::conclude()
{
    const int rank = d_fit.rank();
    const Eigen::Index width = d_fit.y().cols();
    d_order.resize(d_table.size());
    std::iota(d_order.begin(), d_order.end(), 0);
    std::sort(d_order.begin(), d_order.end(), [&](int a, int b) {
        return std::tuple(d_table[a].device, d_sums[b].present, a) <
               std::tuple(d_table[b].device, d_sums[a].present, b);
    });
    reserve(d_means, d_table.size() * rank, width);
    workspace room;
    matrix_map channel = room.take(1, width);
    d_marginals.clear();
    for (auto next = d_order.begin(); next != d_order.end();) {
        const int index = *next;
        const int device = d_table[index].device;
        auto mean =
            d_means
                .block(static_cast<Eigen::Index>(d_marginals.size()) * rank, 0, rank, width)
                .setZero();
        tally sums;
        for (; next != d_order.end() && d_table[*next].device == device; ++next) {
            const tally& more = d_sums[*next];
            sums = { sums.present + more.present,
                     sums.flow + more.flow,
                     sums.energy + more.energy,
                     sums.variance + more.variance };
            mean += d_amplitudes.block(*next * rank, 0, rank, width) / d_sweeps;
        }
        // The flows of many moves may overshoot the count that they correct.
        const double on = std::max(sums.present + sums.flow, sums.present / 2);
        const double off =
            std::max(d_sweeps - sums.present - sums.flow, (d_sweeps - sums.present) / 2);
        double energy = 0;
        channel = d_devices.signatures.mode_sums().leftCols(rank).lazyProduct(mean);
        d_devices.user_energies(channel, vector::Map(&energy, 1));
        d_marginals.push_back(
            { d_table[index],
              on > 0 && off > 0 ? std::log(on) - std::log(off) : d_first_odds[index],
              (sums.variance / d_sweeps + std::max(sums.energy / d_sweeps - energy, 0.0)) /
                  d_devices.basis.energies(device) });
    }
}

void set_sampler::run()
{
    d_start = d_fit.members;
    choose_contenders();
    d_table.load(d_contenders);
    d_random = random_source(9);
    d_first_odds.assign(d_table.size(), 0);
    d_score = 0;
    d_best_score = much_likelier;
    d_improved = false;
    forget();
    if (const double unrest = sweep(false); unrest > least_unrest) {
        const int sweeps = static_cast<int>(std::clamp<double>(
            sweep_budget / d_table.sweep_cost(unrest), fewest_sweeps, most_sweeps));
        // The likeliest set is not a typical one, so the first sweeps do not count.
        for (int done = -sweeps / 4; done < sweeps; done++) {
            allow_interrupt();
            if (done == 0) {
                forget();
            }
            sweep(true);
        }
    }
    conclude();
    d_fit.members = d_start;
    d_fit.refit();
}

} // namespace gr::jadce
