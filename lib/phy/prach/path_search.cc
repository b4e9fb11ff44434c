// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/path_search.h"
#include "phy/prach/roots.h"

namespace gr::jadce::prach {
namespace {

// The scan keeps the peaks that noise would reach so often, and nominates the rarer ones.
constexpr double kept_noise_peaks = 8;
constexpr double nominated_noise_peaks = 0.1;
// In nats for each path. A path must gain some 20, so what is left raises no false one.
constexpr double unpolished_gain = 1;
// A lone path takes two. Close paths would take dozens, and one more path does as well.
constexpr int most_path_steps = 5;
constexpr int most_whitenings = 3; // of one refit; each must halve the noise
// A path this near a stronger one is likely the same device's echo, and is fitted on less
// evidence: noise makes one so often. Left out, echoes would hide weak preambles.
constexpr double echo_seconds = 1.5e-6;     // holds 97% of the power of TDLC300
constexpr double shortest_echo_reach = 2.5; // samples: the nearest two sidelobes
constexpr double false_echo_rate = 0.01;
constexpr int most_crowds = 8; // searches that go on from peaks too faint to count alone
// A faint preamble also correlates the branches. Up to this many times the threshold, it
// must not be whitened away.
constexpr double faint_preamble = 3;

//! Fewer rows than a third would not show the noise, and more paths take seconds.
std::size_t most_paths(const search_frame& frame)
{
    return std::min<std::size_t>(2 * frame.y.rows() / 3, 256);
}

} // namespace

path_search::path_search(const prach_config& config,
                         path_frame& frame,
                         delay_scan& scan,
                         const sidelobe_mask& mask,
                         double false_alarm_rate)
    : d_frame(frame),
      d_scan(scan),
      d_mask(mask),
      d_zones(prach_config::preambles * zone_width(config)),
      d_false_alarm_rate(false_alarm_rate),
      d_echo_reach(std::clamp(echo_seconds * config.length() * config.spacing(),
                              shortest_echo_reach,
                              longest_echo))
{
}

void path_search::set_scores()
{
    if (d_branches != d_frame.y.cols()) {
        d_branches = d_frame.y.cols();
        d_chance.emplace(d_frame.y.rows(), d_branches);
        d_threshold = d_chance->score_for(-std::log1p(-d_false_alarm_rate), d_zones);
        d_echo_threshold =
            std::min(d_threshold, d_chance->score_for(false_echo_rate, 2 * d_echo_reach));
        d_nominee_score =
            d_chance->score_for(nominated_noise_peaks + 2 * d_false_alarm_rate, d_zones);
        d_least_score = d_chance->score_for(kept_noise_peaks, d_frame.positions());
    }
}

//! The nearest of the stronger members whose echo this may be, or null.
const hypothesis* path_search::parent_of(const linear_fit& fit,
                                         const path_sighting& seen) const
{
    const hypothesis* parent = nullptr;
    double nearest = d_echo_reach;
    for (std::size_t i = 0; i < d_members.size(); i++) {
        if (!d_members[i].is_drift && d_members[i].root == seen.root &&
            d_members[i].energy > seen.energy) {
            const double apart = std::abs(distance(d_members[i].position,
                                                   seen.position,
                                                   static_cast<double>(d_frame.y.rows())));
            if (apart < nearest) {
                nearest = apart;
                parent = &fit.members[i];
            }
        }
    }
    return parent;
}

linear_fit path_search::refit(hypotheses members, double noise)
{
    const newton_plan plan{ d_frame.axes(),
                            [this](linear_fit& fit) { return d_frame.survey(fit); },
                            unpolished_gain * static_cast<double>(members.size()),
                            1,
                            most_path_steps };
    linear_fit fit(d_frame, std::move(members), noise);
    for (int pass = 0; pass < most_whitenings; pass++) {
        // Whitening takes out new members like interference, which dulls their polish.
        const bool dulled = d_frame.is_mixed();
        const double before = d_frame.noise_power();
        fit = climb_places(d_frame, std::move(fit), plan);
        d_frame.relearn(fit);
        if (!dulled || 2 * d_frame.noise_power() > before) {
            break;
        }
    }
    d_members = d_frame.sightings(fit);
    for (std::size_t i = 0; i < d_members.size(); i++) {
        fit.members[i].log_share = d_frame.odds_for(
            d_members[i].is_drift || parent_of(fit, d_members[i]) != nullptr
                ? d_echo_threshold
                : d_threshold);
    }
    d_scanned = false;
    return fit;
}

//! The most energy that a member, or a stronger peak of its root, may show at this one.
double path_search::sidelobe_at(const peak& seen,
                                const std::vector<peak>& peaks,
                                double noise) const
{
    double ambiguity = 0;
    for (const path_sighting& member : d_members) {
        ambiguity = std::max(ambiguity, d_mask.after_fit(member, seen));
    }
    // What a stronger peak may explain waits for the round after that is fitted.
    for (const peak& other : peaks) {
        if (other.energy > seen.energy && other.energy > d_threshold * noise) {
            ambiguity = std::max(ambiguity, d_mask.before_fit(other, seen));
        }
    }
    return ambiguity;
}

//! Scores the peaks of a residual whose noise has this level.
void path_search::scan(const matrix& residual, double level)
{
    const Eigen::MatrixXcf subcarriers = residual.cast<gr_complex>();
    const double least_score =
        d_members.empty() ? d_least_score : std::min(d_least_score, d_echo_threshold);
    d_peaks.clear();
    d_suspects = d_members;
    for (int root = 0; root < d_scan.roots(); root++) {
        // Each member on another root has taken 1 / L of a path and of the noise with it.
        const auto others =
            std::count_if(d_members.begin(),
                          d_members.end(),
                          [&](const path_sighting& each) { return each.root != root; });
        const double noise = level * (1 - static_cast<double>(others) /
                                              static_cast<double>(residual.rows()));
        const double least = least_score * noise;
        const std::vector<peak> peaks = d_scan.find_peaks(subcarriers, root, least);
        for (const peak& each : peaks) {
            if (each.energy > d_nominee_score * noise) {
                d_suspects.push_back(each);
            }
            // An ambiguity sidelobe and noise add as amplitudes.
            const double beyond =
                std::sqrt(each.energy) - std::sqrt(sidelobe_at(each, peaks, noise));
            if (beyond > 0 && beyond * beyond > least) {
                d_peaks.push_back({ each, beyond * beyond / noise });
            }
        }
    }
    std::sort(d_peaks.begin(),
              d_peaks.end(),
              [](const scored_peak& a, const scored_peak& b) { return a.score > b.score; });
    d_scanned = true;
}

std::size_t path_search::count_crowd() const
{
    std::vector<double> scores;
    for (const scored_peak& each : d_peaks) {
        scores.push_back(each.score);
    }
    return d_chance->crowd(scores, d_frame.positions());
}

hypothesis path_search::suppose(const linear_fit& fit, const peak& seen) const
{
    const hypothesis* parent = parent_of(fit, seen);
    hypothesis path =
        d_frame.suppose(seen.root,
                        { seen.position, parent != nullptr ? parent->at(cfo_axis) : 0 },
                        seen.energy,
                        fit.noise);
    path.log_share = d_frame.odds_for(parent != nullptr ? d_echo_threshold : d_threshold);
    return path;
}

//! Nominates the drifts of each path whose fading may have made a peak, or another member.
void path_search::add_drifts(const linear_fit& fit, hypotheses& nominated) const
{
    for (std::size_t i = 0; i < d_members.size(); i++) {
        const path_sighting& path = d_members[i];
        double ambiguities = 0;
        for (const path_sighting& other : d_suspects) {
            if (!path.is_drift && !other.is_drift && other.root == path.root &&
                d_mask.from_drift(path, other) > other.energy) {
                ambiguities += other.energy;
            }
        }
        for (int order = 1; ambiguities > 0 && order <= path_frame::drift_orders &&
                            fit.members.size() + nominated.size() < most_paths(d_frame);
             order++) {
            nominated.push_back(d_frame.suppose(
                path.root, fit.members[i].at, ambiguities, fit.noise, order));
            nominated.back().log_share = d_frame.odds_for(d_echo_threshold);
        }
    }
}

hypotheses path_search::nominees(const linear_fit& fit)
{
    scan(fit.residual, fit.noise);
    hypotheses paths;
    for (const scored_peak& each : d_peaks) {
        if ((each.score > d_nominee_score || parent_of(fit, each) != nullptr) &&
            fit.members.size() + paths.size() < most_paths(d_frame)) {
            paths.push_back(suppose(fit, each));
        }
    }
    add_drifts(fit, paths);
    return paths;
}

//! Searches on from the fit's members and the first peaks, all taken at once.
searched_set path_search::search_with(const linear_fit& fit, std::size_t count)
{
    hypotheses guess = fit.members;
    for (std::size_t i = 0; i < count && guess.size() < most_paths(d_frame); i++) {
        hypothesis path = suppose(fit, d_peaks[i]);
        if (std::none_of(guess.begin(), guess.end(), [&](const hypothesis& member) {
                return member.device == path.device;
            })) {
            guess.push_back(std::move(path));
        }
    }
    searched_set set = search_from(d_frame, std::move(guess), *this);
    set.settled = set.settled && set.fit.members.size() < most_paths(d_frame);
    return set;
}

searched_set path_search::run()
{
    set_scores();
    d_members.clear();
    const whitening first = d_frame.first_whitening(faint_preamble * d_threshold /
                                                    static_cast<double>(d_frame.y.rows()));
    searched_set set{ { d_frame, {}, first.noise }, {} };
    set.settled = true;
    if (first.mixes) {
        scan(product(d_frame.y, first.to), first.noise);
    } else {
        scan(d_frame.y, first.noise);
    }
    if (!d_peaks.empty() && d_peaks.front().score > d_nominee_score) {
        // A peak that passes only by interpolation is left for the search to weigh.
        const auto unsure =
            std::find_if(d_peaks.begin(), d_peaks.end(), [&](const scored_peak& each) {
                return each.score * each.sampled < d_threshold * each.energy;
            });
        set = search_with(set.fit,
                          std::max<std::size_t>(unsure - d_peaks.begin(), count_crowd()));
    }
    for (int round = 0; round < most_crowds && set.settled && d_scanned; round++) {
        const std::size_t crowd = count_crowd();
        if (crowd == 0) {
            break;
        }
        searched_set next = search_with(set.fit, crowd);
        if (next.fit.log_posterior(d_frame) >
            set.fit.log_posterior(d_frame) + unpolished_gain) {
            set = std::move(next);
        } else {
            d_scanned = false;
        }
    }
    if (!d_scanned) { // A fit that was turned down has changed the frame's whitening.
        set.fit = linear_fit(d_frame, std::move(set.fit.members), set.fit.noise);
        d_frame.relearn(set.fit);
    }
    return set;
}

} // namespace gr::jadce::prach
