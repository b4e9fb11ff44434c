// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/device_search.h"
#include "base/interrupt.h"
#include "estimation/support/leakage.h"

namespace gr::jadce {
namespace {

// From an empty set, each round finds devices some 10 dB below those of the last.
constexpr int most_pursuit_rounds = 16;
// Below this misfit, few devices can be missing, and the exact search finds them sooner.
constexpr double nearly_explained = 1.5;
// Pursuit leaves out the channel's modes until they stand so far above what is unexplained.
constexpr double coarse_fading = 10;
constexpr double noise_fall = 1.5;
constexpr int most_restarts = 3; // from a likelier set that sampling found
// A round admits twice the members and the expected devices, and so many more.
constexpr int spare_entries = 4;

} // namespace

device_search::device_search(const system_model& model,
                             const working_basis& basis,
                             const vector& pilot_gains,
                             team& threads)
    : devices(model, basis, pilot_gains),
      scan(devices, threads),
      search(devices.fit),
      sampler(devices, search),
      spectrum(model.propagation().frequencies, model.length()),
      d_fit(devices.fit)
{
}

//! Adds the devices that the last scan takes for active. False if there are none.
bool device_search::admit()
{
    d_is_member.assign(devices.model.devices(), false);
    for (const atom& member : d_fit.members) {
        d_is_member[member.device] = true;
    }
    const std::vector<float>& odds = scan.seen().log_odds;
    const std::size_t before = d_fit.members.size();
    for (int n = 0; n < devices.model.devices(); n++) {
        if (odds[n] > 0 && !d_is_member[n] && devices.is_possible(n)) {
            d_fit.members.push_back(scan.candidate(n));
        }
    }
    // One strong device can make all look active, and so many would explain anything.
    const double most = std::min<double>(
        d_fit.y().rows(),
        2 * (static_cast<double>(before) + devices.model.prior().activity().sum()) +
            spare_entries);
    std::sort(d_fit.members.begin() + static_cast<std::ptrdiff_t>(before),
              d_fit.members.end(),
              [&](const atom& a, const atom& b) {
                  return std::pair(odds[a.device], b.device) >
                         std::pair(odds[b.device], a.device);
              });
    while (d_fit.members.size() > before &&
           (static_cast<double>(d_fit.members.size()) > most ||
            !d_fit.can_hold(d_fit.members.size()))) {
        d_fit.members.pop_back();
    }
    return d_fit.members.size() > before;
}

//! Drops the members that the others explain, the least likely first.
void device_search::prune()
{
    move_table& table = search.table;
    table.load({});
    for (int worst = 0; worst >= 0;) {
        worst = -1;
        double least = 0;
        for (const int member : table.members()) {
            if (const double odds = table.weigh(member).total; odds < least) {
                least = odds;
                worst = member;
            }
        }
        if (worst >= 0) {
            table.drop(worst);
        }
    }
    table.copy_members(d_fit.members);
}

void device_search::pursue(const std::function<void()>& after_round)
{
    d_fit.refit();
    for (int round = 0; round < most_pursuit_rounds && d_fit.has_work_left(); round++) {
        allow_interrupt();
        const std::size_t before = d_fit.members.size();
        d_fit.noise.level = d_fit.apparent_noise();
        scan.run(d_fit.noise.level);
        const bool found = admit();
        if (round == 0) {
            devices.signatures.set_rank(
                devices.rank_for(coarse_fading * d_fit.noise.level));
        }
        d_fit.refit();
        if (found && d_fit.misfit() >= nearly_explained) {
            devices.refiner.step(devices.how_to_refine());
            d_fit.noise.level = d_fit.apparent_noise();
            devices.signatures.set_rank(
                devices.rank_for(coarse_fading * d_fit.noise.level));
            d_fit.refit();
            prune();
            d_fit.refit();
        }
        after_round();
        if (d_fit.members.size() <= before || d_fit.misfit() < nearly_explained) {
            break;
        }
    }
    // Every signature is about to be rebuilt, so one more step comes free.
    devices.refiner.step(devices.how_to_refine());
    // Most of a small misfit is the modes that were left out.
    d_fit.noise.level = d_fit.misfit() < 2 * nearly_explained ? 1 : d_fit.noise.level;
    devices.signatures.set_rank(devices.rank_for(1));
}

void device_search::refine()
{
    d_fit.refit();
    // Positions are refined only as far as the noise warrants, and a fall in it warrants
    // more.
    for (double before = HUGE_VAL; noise_fall * d_fit.noise.level < before;) {
        before = d_fit.noise.level;
        devices.refiner.run(devices.how_to_refine());
        d_fit.measure_noise();
    }
}

//! The move table holds all positions fixed, so it cannot see that one of two alike members
//! could go if the other moved. This tries that for each such pair.
void device_search::merge_twins()
{
    const int rank = d_fit.rank();
    for (int i = static_cast<int>(d_fit.members.size()) - 1; i > 0 && d_fit.has_work_left();
         i--) {
        int twin = -1;
        double most = twin_share;
        for (int j = 0; j < i; j++) {
            const double share =
                std::norm(d_fit.overlap(i * rank, j * rank)) /
                (d_fit.overlap(i * rank, i * rank) * d_fit.overlap(j * rank, j * rank))
                    .real();
            if (share >= most) {
                most = share;
                twin = j;
            }
        }
        if (twin < 0) {
            continue;
        }
        d_kept = d_fit.members;
        const double level = d_fit.noise.level;
        const double posterior = d_fit.log_posterior();
        for (const int dropped : { i, twin }) {
            d_fit.members.erase(d_fit.members.begin() + dropped);
            refine();
            if (d_fit.log_posterior() > posterior) {
                break;
            }
            d_fit.members = d_kept;
            d_fit.noise.level = level;
        }
        d_fit.refit();
    }
}

void device_search::settle()
{
    refine();
    if (!devices.model.columns().is_flat()) {
        merge_twins();
    }
}

void device_search::nominate(atoms& found)
{
    scan.run(d_fit.noise.level);
    scan.nominate(found);
}

//! Searches from another start, in other noise if one is given, and keeps what it finds if
//! that is likelier by more than the cost.
void device_search::search_instead(const atoms& start,
                                   double cost,
                                   const antenna_matrix* noise)
{
    const atoms members = d_fit.members;
    const antenna_matrix covariance = devices.noise_covariance();
    const double level = d_fit.noise.level;
    const double posterior = d_fit.log_posterior();
    const auto search_from =
        [&](const atoms& from, double at_level, const antenna_matrix& in_noise) {
            if (noise != nullptr) {
                devices.set_noise(in_noise);
            }
            d_fit.members = from;
            d_fit.noise.level = at_level;
            search.run(*this);
        };
    search_from(start, 1, noise != nullptr ? *noise : covariance);
    if (!(d_fit.log_posterior() - cost > posterior)) {
        search_from(members, level, covariance);
    }
}

//! Noise that is stronger in the pilots' band than the model says passes for devices. So a
//! residual that is plainly not white is whitened, and the search goes on.
void device_search::follow_spectrum(bool thorough)
{
    const auto measure = [&] {
        planes fitted(d_fit.y().rows(), d_fit.size());
        copy_columns(d_fit.columns(), 0, d_fit.size(), fitted, 0);
        spectrum.measure(
            d_fit.residual(), &fitted, d_fit.y().rows() - d_fit.spare().mean());
    };
    spectrum.measure(d_fit.residual());
    if (thorough || spectrum.is_coloured()) {
        measure();
    }
    if (spectrum.is_coloured()) {
        const vector gains = spectrum.shape().cwiseSqrt().cwiseInverse();
        devices.set_gains(gains / std::sqrt(scan.pilot_power(gains)));
        search.run(*this);
        measure();
        spectrum.scale(d_fit.noise.gains.cwiseAbs2().cwiseInverse());
    }
}

void device_search::conclude(const atoms* other_start, bool thorough)
{
    search.run(*this);
    if (other_start != nullptr && d_fit.has_work_left()) {
        search_instead(*other_start, least_gain);
    }
    spectrum.clear();
    // A fit that fills most rows leaves too little of the noise to show its spectrum.
    if (!devices.model.columns().is_flat() && devices.basis.linear &&
        3 * d_fit.spare().mean() > d_fit.y().rows()) {
        follow_spectrum(thorough);
    }
    if (const std::optional<leakage> leak = suspect_leakage(devices);
        leak && d_fit.has_work_left()) {
        search_instead(leak->sources, leak->cost, &leak->noise);
    }
    sampler.run();
    for (int restarts = 0;
         sampler.better() != nullptr && restarts < most_restarts && d_fit.has_work_left();
         restarts++) {
        d_fit.members = *sampler.better();
        search.run(*this);
        sampler.run();
    }
}

} // namespace gr::jadce
