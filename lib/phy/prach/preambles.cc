// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/preambles.h"
#include "phy/prach/roots.h"
#include <map>

namespace gr::jadce::prach {
namespace {

// A radio's filters smear a path. In a real capture that left -34 dB at 0.7 samples from
// it, and -45 dB at 1.5. This share at one sample falls off as a sinc's does.
constexpr double smear_share = 0.01;
constexpr double smear_reach = 4; // samples
// The first path is the earliest with this share of the strongest's energy.
constexpr double first_path_share = 0.1;

struct placed_path : path_sighting {
    int member;
    bool is_sure; //!< by its own evidence, and not just as an echo
    std::optional<zone_place> zone;
};

bool is_echo(const prach_config& config,
             const placed_path& stronger,
             const placed_path& path)
{
    const double apart =
        std::abs(distance(stronger.position, path.position, config.length()));
    const bool is_smear =
        apart < 1 || (apart < smear_reach &&
                      path.energy * apart * apart < smear_share * stronger.energy);
    return stronger.root == path.root && (path.is_sure ? is_smear : apart < longest_echo);
}

//! Sets a path's zone. One that is part of a stronger one goes with it, even across the
//! edge of a zone.
void place_among(const prach_config& config,
                 const sidelobe_mask& mask,
                 std::vector<placed_path>& paths,
                 std::size_t index)
{
    placed_path& path = paths[index];
    for (std::size_t i = 0; i < index; i++) {
        const bool is_alias = mask.is_alias(paths[i], path);
        if (is_alias || is_echo(config, paths[i], path)) {
            path.zone = paths[i].zone;
            path.is_sure = path.is_sure && !is_alias;
            if (path.zone) {
                path.zone->delay +=
                    distance(paths[i].position, path.position, config.length());
            }
            return;
        }
    }
    path.zone = path.is_drift ? std::nullopt : find_zone(config, path.root, path.position);
}

//! The members, strongest first, and the drifts after all paths.
std::vector<placed_path> place_paths(const prach_config& config,
                                     const sidelobe_mask& mask,
                                     const path_frame& frame,

                                     double threshold)
{
    const active_set& fit = frame.fit;
    std::vector<path_sighting> sightings;
    frame.list_sightings(sightings);
    std::vector<placed_path> paths;
    for (const path_sighting& seen : sightings) {
        const auto i = static_cast<int>(paths.size());
        // What the fit would lose without it.
        const double score =
            fit.mean(i).squaredNorm() / fit.covariance(i, 0)(0, 0).real() / fit.noise.level;
        paths.push_back({ seen, i, score > threshold && !seen.is_drift, {} });
    }
    std::sort(paths.begin(), paths.end(), [](const placed_path& a, const placed_path& b) {
        return a.is_drift == b.is_drift ? a.energy > b.energy : b.is_drift;
    });
    for (std::size_t i = 0; i < paths.size(); i++) {
        place_among(config, mask, paths, i);
    }
    return paths;
}

//! The scan kept ambiguity sidelobes out, but only those of the members that it knew by
//! then.
bool is_sidelobe(const sidelobe_mask& mask,
                 const std::vector<placed_path>& paths,
                 const placed_path& path)
{
    return std::any_of(paths.begin(), paths.end(), [&](const placed_path& other) {
        const bool is_own = other.zone && other.zone->preamble == path.zone->preamble;
        return !is_own && other.energy > path.energy &&
               mask.after_fit(other, path) > path.energy;
    });
}

//! A step is 16 samples at 30.72 MS/s for 15 kHz, and shrinks as the spacing grows.
int timing_advance(const prach_config& config, double delay)
{
    const double steps = delay * 128 * std::max(15e3, config.spacing());
    return std::max(0, static_cast<int>(std::lround(steps)));
}

} // namespace

void list_preambles(const prach_config& config,
                    const sidelobe_mask& mask,
                    const path_frame& frame,

                    double threshold,
                    prach_result& result)
{
    if (frame.fit.members.empty()) {
        return;
    }
    const std::vector<placed_path> paths = place_paths(config, mask, frame, threshold);
    std::map<int, std::vector<placed_path>> by_preamble;
    for (const placed_path& path : paths) {
        if (path.zone) {
            by_preamble[path.zone->preamble].push_back(path);
        }
    }
    const matrix amplitudes = frame.user_amplitudes();
    for (const auto& [preamble, own] : by_preamble) {
        if (is_sidelobe(mask, paths, own.front())) {
            continue;
        }
        double first = own.front().zone->delay;
        double energy = 0;
        for (const placed_path& a : own) {
            if (a.is_sure && a.energy > first_path_share * own.front().energy) {
                first = std::min(first, a.zone->delay);
            }
            for (const placed_path& b : own) {
                energy += (amplitudes.row(a.member).dot(amplitudes.row(b.member)) *
                           frame.fit.overlap(a.member, b.member))
                              .real();
            }
        }
        const double delay = first / (config.length() * config.spacing());
        result.preambles.push_back(preamble);
        result.delays.push_back(delay);
        result.timing_advances.push_back(timing_advance(config, delay));
        result.powers.push_back(energy / (frame.length() * frame.branches()));
    }
}

} // namespace gr::jadce::prach
