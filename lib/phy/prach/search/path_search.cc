// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/search/path_search.h"

namespace gr::jadce::prach {
namespace {

// The scan keeps the peaks that noise would reach so often, and nominates the rarer ones.
constexpr double kept_noise_peaks = 8;
constexpr double nominated_noise_peaks = 0.1;
// In nats for each path. A path must gain some 20, so what is left raises no false one.
constexpr double unrefined_gain = 1;
// In nats. A CFO costs two FFTs at each move, so it stays 0 until it gains this much, which
// is half of what a path must. Its ambiguity sidelobes are then still far below the
// threshold.
constexpr double plain_cfo_gain = 8;
constexpr double idle_path_gain = 0.25; // for less, a path keeps its columns
// A lone path takes two. Close paths would take dozens, and one more path does as well.
constexpr int most_path_steps = 5;
// One strong device in multipath has up to so many members. More are a crowd, whose search
// takes several rounds anyway, and so needs only a rough step in each.
constexpr std::size_t few_paths = 16;
constexpr refinement_options fine_steps{
    unrefined_gain, most_path_steps, idle_path_gain, plain_cfo_gain, false
};
constexpr refinement_options rough_step{
    unrefined_gain, 1, unrefined_gain, plain_cfo_gain, false
};
// In subcarriers. A drift whose path has moved further in CFO is nominated again.
constexpr double stale_drift = 0.05;
constexpr int most_whitenings = 3; // of one refit; each must halve the noise
// A path this near a stronger one is likely the same device's echo, and is fitted on less
// evidence: noise makes one so often. Left out, echoes would hide weak preambles.
constexpr double echo_seconds = 1.5e-6;     // holds 97% of the power of TDLC300
constexpr double shortest_echo_reach = 2.5; // samples: the nearest two sidelobes
constexpr double false_echo_rate = 0.01;
// Of the residual. Echoes that hold less cost the other preambles under 0.5 dB.
constexpr double hiding_share = 0.1;
constexpr int many_plain_peaks = 8; // fewer save less than a refit costs
constexpr int most_crowds = 8; // searches that go on from peaks too faint to count alone
// A faint preamble also correlates the branches. Up to this many times the threshold, it
// must not be whitened away.
constexpr double faint_preamble = 3;

// The peaks of noise that dig() lets in. Fewer leave it stuck, and more fill the fit.
constexpr double dug_noise_peaks = 2;
// What a scan costs for each subcarrier, branch and root, in the fit's multiply-adds.
constexpr double scan_work = 40;

} // namespace

path_search::path_search(const prach_config& config,
                         const zone_map& zones,
                         path_frame& frame,
                         const sidelobe_mask& mask,
                         double false_alarm_rate)
    : d_zones(zones),
      d_frame(frame),
      d_fit(frame.fit),
      d_search(frame.fit),
      d_mask(mask),
      d_false_alarms(-std::log1p(-false_alarm_rate)),
      d_echo_reach(std::clamp(echo_seconds * config.length() * config.spacing(),
                              shortest_echo_reach,
                              longest_echo))
{
}

//! Fewer rows than a third would not show the noise, and more paths take seconds.
std::size_t path_search::most_paths() const
{
    return std::min(2 * d_frame.length() / 3, 256);
}

void path_search::set_scores(double false_alarms)
{
    if (const std::pair wanted(d_frame.branches(), false_alarms); wanted != d_scored) {
        d_scored = wanted;
        d_chance.emplace(d_frame.length(), d_frame.branches());
        d_threshold = d_chance->score_for(false_alarms, d_zones.span());
        d_echo_threshold =
            std::min(d_threshold, d_chance->score_for(false_echo_rate, 2 * d_echo_reach));
        d_nominee_score =
            d_chance->score_for(nominated_noise_peaks + 2 * false_alarms, d_zones.span());
        d_least_score = d_chance->score_for(kept_noise_peaks, d_frame.positions());
    }
}

//! The nearest of the stronger members whose echo this may be, or -1.
int path_search::parent_of(const path_sighting& seen) const
{
    int parent = -1;
    double nearest = d_echo_reach;
    for (std::size_t i = 0; i < d_members.size(); i++) {
        if (!d_members[i].is_drift && d_members[i].root == seen.root &&
            d_members[i].energy > seen.energy) {
            const double apart =
                std::abs(distance(d_members[i].position, seen.position, d_frame.length()));
            if (apart < nearest) {
                nearest = apart;
                parent = static_cast<int>(i);
            }
        }
    }
    return parent;
}

// Weighing many plain peaks one by one would only confirm them, so they join at once. The
// search can still drop any.
void path_search::settle()
{
    const auto joins = [&](const peak& each) { return is_plain(each); };
    while (true) {
        refine();
        d_frame.correlator.load(d_fit.residual());
        scan(d_fit.noise.level);
        if (std::count_if(d_peaks.begin(), d_peaks.end(), joins) < many_plain_peaks ||
            d_members.size() + d_peaks.size() > most_paths() || !d_fit.has_work_left()) {
            break;
        }
        for (const peak& each : d_peaks) {
            if (joins(each)) {
                d_fit.members.push_back(suppose(each));
            }
        }
    }
    d_scanned = false; // the search may yet turn this fit down
}

//! Whether a peak is sure to be fitted. One that passes only by interpolation is not.
bool path_search::is_plain(const peak& seen) const
{
    const double needed = seen.parent >= 0 ? d_echo_threshold : d_threshold;
    return seen.score * seen.sampled >= needed * seen.energy && !is_taken(suppose(seen));
}

bool path_search::is_taken(const atom& path) const
{
    return std::any_of(d_fit.members.begin(), d_fit.members.end(), [&](const atom& member) {
        return member.device == path.device;
    });
}

//! A crowd's echoes change no result unless they hide others. Returns whether they are too
//! faint for that, and so have left the peaks.
bool path_search::drop_idle_echoes()
{
    const auto is_idle = [&](const peak& each) {
        if (each.parent < 0) {
            return false;
        }
        // Just across a zone's edge, a peak may be a preamble of its own.
        const auto own = d_zones.find(each.root, each.position);
        const auto parent = d_zones.find(each.root, d_members[each.parent].position);
        return each.score < d_threshold || !own ||
               (parent && own->preamble == parent->preamble);
    };
    if (d_members.size() <= few_paths) {
        return false;
    }
    double scores = 0;
    for (const peak& each : d_peaks) {
        scores += is_idle(each) && is_plain(each) ? each.score : 0;
    }
    if (scores >= hiding_share * d_frame.length() * d_frame.branches()) {
        return false;
    }
    d_peaks.erase(std::remove_if(d_peaks.begin(), d_peaks.end(), is_idle), d_peaks.end());
    return true;
}

void path_search::refine()
{
    d_fit.refit();
    for (int pass = 0; pass < most_whitenings; pass++) {
        // Whitening takes out new members like interference, which dulls their refinement.
        const bool dulled = d_fit.noise.mixes;
        const double before = d_frame.noise_power();
        const bool is_crowd = d_fit.members.size() > few_paths;
        d_frame.refiner.run(is_crowd ? rough_step : fine_steps);
        d_frame.relearn();
        if (!dulled || is_crowd || 2 * d_frame.noise_power() > before) {
            break;
        }
    }
    d_frame.list_sightings(d_members);
    for (std::size_t i = 0; i < d_members.size(); i++) {
        d_fit.members[i].prior_odds = d_frame.odds_for(
            d_members[i].is_drift || parent_of(d_members[i]) >= 0 ? d_echo_threshold
                                                                  : d_threshold);
    }
}

//! The most energy that a member, or a stronger peak of its root, may show at this one.
double path_search::sidelobe_at(const peak& seen, double noise) const
{
    double sidelobe = 0;
    for (const path_sighting& member : d_members) {
        sidelobe = std::max(sidelobe, d_mask.after_fit(member, seen));
    }
    // What a stronger peak may explain waits for the round after that is fitted.
    for (const peak& other : d_own) {
        if (sidelobe < seen.energy && other.energy > seen.energy &&
            other.energy > d_threshold * noise) {
            sidelobe = std::max(sidelobe, d_mask.before_fit(other, seen));
        }
    }
    return sidelobe;
}

//! Scores the peaks of what the correlator holds, whose noise has this level.
void path_search::scan(double level)
{
    const double length = d_frame.length();
    const double least_score =
        d_members.empty() ? d_least_score : std::min(d_least_score, d_echo_threshold);
    d_fit.work += scan_work * d_frame.positions() * d_frame.branches();
    d_peaks.clear();
    d_suspects = d_members;
    for (int root = 0; root < d_frame.roots(); root++) {
        // Each member on another root has taken 1 / L of a path and of the noise with it.
        const auto others =
            std::count_if(d_members.begin(),
                          d_members.end(),
                          [&](const path_sighting& each) { return each.root != root; });
        const double noise = level * (1 - static_cast<double>(others) / length);
        const double least = least_score * noise;
        d_lags.clear();
        d_frame.correlator.correlate(root);
        d_frame.correlator.find_peaks(least * length, d_lags);
        d_own.clear();
        for (const delay_peak& each : d_lags) {
            d_own.push_back(
                { { root, each.delay, each.energy / length }, each.sampled / length });
        }
        for (const peak& each : d_own) {
            if (each.energy > d_nominee_score * noise) {
                d_suspects.push_back(each);
            }
            // An ambiguity sidelobe and noise add as amplitudes.
            const double beyond =
                std::sqrt(each.energy) - std::sqrt(sidelobe_at(each, noise));
            if (beyond > 0 && beyond * beyond > least) {
                peak& kept = d_peaks.emplace_back(each);
                kept.score = beyond * beyond / noise;
                kept.parent = parent_of(each);
            }
        }
    }
    std::sort(d_peaks.begin(), d_peaks.end(), [](const peak& a, const peak& b) {
        return a.score > b.score;
    });
    d_scanned = true;
}

std::size_t path_search::count_crowd()
{
    d_scores.clear();
    for (const peak& each : d_peaks) {
        d_scores.push_back(each.score);
    }
    d_crowd = d_chance->find_crowd(d_scores, d_frame.positions());
    return d_crowd.size;
}

atom path_search::suppose(const peak& seen) const
{
    const bool is_echo = seen.parent >= 0;
    atom path =
        d_frame.suppose(seen.root,
                        { seen.position, is_echo ? d_members[seen.parent].offset : 0 },
                        seen.energy);
    path.prior_odds = d_frame.odds_for(is_echo ? d_echo_threshold : d_threshold);
    return path;
}

//! Nominates the drifts of each path whose fading may have made a peak, or another member.
void path_search::add_drifts(atoms& nominated) const
{
    const bool is_crowd = d_members.size() > few_paths;
    for (std::size_t i = 0; i < d_members.size(); i++) {
        const path_sighting& path = d_members[i];
        double sidelobes = 0;
        for (const path_sighting& other : d_suspects) {
            if (!path.is_drift && !other.is_drift && other.root == path.root &&
                other.energy < path.energy &&
                d_mask.from_drift(path, other) > other.energy) {
                sidelobes += other.energy;
            }
        }
        if (sidelobes == 0) {
            continue;
        }
        for (int order = 1; order <= dictionary::highest_order &&
                            d_members.size() + nominated.size() < most_paths();
             order++) {
            atom drift = d_frame.suppose(path.root, d_fit.members[i].at, sidelobes, order);
            drift.prior_odds = d_frame.odds_for(d_echo_threshold);
            const auto held =
                std::find_if(d_fit.members.begin(),
                             d_fit.members.end(),
                             [&](const atom& each) { return each.device == drift.device; });
            const bool is_new = held == d_fit.members.end();
            if (is_new || !is_crowd ||
                std::abs(held->at(cfo_axis) - path.offset) > stale_drift) {
                nominated.push_back(drift);
            }
            if (is_new && is_crowd) {
                break; // the next order waits for the next round
            }
        }
    }
}

void path_search::nominate(atoms& found)
{
    d_scanned = true; // by settle()
    const bool is_done = drop_idle_echoes();
    found.clear();
    for (const peak& each : d_peaks) {
        if ((each.score > d_nominee_score || each.parent >= 0) &&
            d_members.size() + found.size() < most_paths()) {
            found.push_back(suppose(each));
        }
    }
    if (!is_done || !found.empty()) {
        add_drifts(found);
    }
}

//! Searches on from the members and the first peaks, all taken at once.
bool path_search::search_with(std::size_t count)
{
    start_fit();
    atoms& guess = d_fit.members;
    for (std::size_t i = 0; i < count && guess.size() < most_paths(); i++) {
        if (const atom path = suppose(d_peaks[i]); !is_taken(path)) {
            guess.push_back(path);
        }
    }
    d_fit.noise.level = 1;
    d_search.run(*this);
    return d_search.settled && d_fit.members.size() < most_paths();
}

//! Runs a search from the present fit, and goes back to that unless it has gained.
bool path_search::keep_if_likelier(const std::function<bool()>& search)
{
    start_fit();
    d_fit.refit();
    d_before = d_fit.members;
    const double level = d_fit.noise.level;
    const double posterior = d_fit.log_posterior();
    const bool settled = search();
    if (d_fit.log_posterior() > posterior + unrefined_gain) {
        return settled;
    }
    d_fit.members = d_before;
    d_fit.noise.level = level;
    d_scanned = false;
    return d_fit.has_work_left();
}

//! The fit starts with the noise that the scan has measured.
void path_search::start_fit()
{
    const double level = d_fit.noise.level;
    d_frame.start_fit();
    d_fit.noise.level = level;
}

//! A fit that was turned down has changed the frame's whitening.
void path_search::finish()
{
    if (!d_scanned) {
        d_fit.refit();
        d_frame.relearn();
        d_frame.list_sightings(d_members);
    }
}

double path_search::emptiest_share() const
{
    double most = 0;
    for (const path_sighting& each : d_members) {
        most = std::max(most, d_mask.empty_share(each));
    }
    return most;
}

int path_search::echoes() const
{
    return static_cast<int>(
        std::count_if(d_members.begin(), d_members.end(), [&](const path_sighting& each) {
            return !each.is_drift && parent_of(each) >= 0;
        }));
}

bool path_search::dig()
{
    const bool settled = keep_if_likelier([&] {
        set_scores(dug_noise_peaks);
        search_with(0);
        set_scores(d_false_alarms);
        return search_with(0);
    });
    if (d_scanned) {
        count_crowd();
    }
    finish();
    return settled;
}

bool path_search::run()
{
    set_scores(d_false_alarms);
    d_members.clear();
    d_crowd = {};
    d_fit.noise.level = d_frame.first_look(faint_preamble * d_threshold / d_frame.length());
    scan(d_fit.noise.level);

    bool settled = true;
    if (!d_peaks.empty() && d_peaks.front().score > d_nominee_score) {
        const auto unsure =
            std::find_if_not(d_peaks.begin(), d_peaks.end(), [&](const peak& each) {
                return is_plain(each);
            });
        settled =
            search_with(std::max<std::size_t>(unsure - d_peaks.begin(), count_crowd()));
    }
    for (int round = 0; round < most_crowds && settled && d_scanned; round++) {
        const std::size_t crowd = count_crowd();
        if (crowd == 0) {
            break;
        }
        settled = keep_if_likelier([&] { return search_with(crowd); });
    }
    finish();
    return settled;
}

} // namespace gr::jadce::prach
