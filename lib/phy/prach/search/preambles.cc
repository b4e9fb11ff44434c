// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/search/preambles.h"

namespace gr::jadce::prach {
namespace {

// A radio's filters smear a path. In a real capture that left -34 dB at 0.7 samples from
// it, and -45 dB at 1.5. This share at one sample falls off as a sinc's does.
constexpr double smear_share = 0.01;
constexpr double smear_reach = 4; // samples

struct placed_path : path_sighting {
    int member;
    bool is_sure; //!< by its own evidence, and not just as an echo
    std::optional<reading> zone;
    std::size_t head; //!< the strongest path of its burst
};

bool is_echo(int length, const placed_path& stronger, const placed_path& path)
{
    const double apart = std::abs(distance(stronger.position, path.position, length));
    const bool is_smear =
        apart < 1 || (apart < smear_reach &&
                      path.energy * apart * apart < smear_share * stronger.energy);
    return stronger.root == path.root && (path.is_sure ? is_smear : apart < longest_echo);
}

//! Sets a path's zone and burst. One that is part of a stronger one goes with it, even
//! across the edge of a zone.
void place_among(const zone_map& zones,
                 const sidelobe_mask& mask,
                 std::vector<placed_path>& paths,
                 std::size_t index)
{
    placed_path& path = paths[index];
    for (std::size_t i = 0; i < index; i++) {
        const bool is_alias = mask.is_alias(paths[i], path);
        if (is_alias || is_echo(zones.length(), paths[i], path)) {
            path.zone = paths[i].zone;
            path.head = paths[i].head;
            path.is_sure = path.is_sure && !is_alias;
            if (path.zone) {
                path.zone->delay +=
                    distance(paths[i].position, path.position, zones.length());
            }
            return;
        }
    }
    path.zone = path.is_drift ? std::nullopt : zones.find(path.root, path.position);
    path.head = index;
    for (std::size_t i = 0; i < index && path.zone; i++) {
        if (paths[i].zone && paths[i].zone->preamble == path.zone->preamble &&
            std::abs(paths[i].zone->delay - path.zone->delay) < longest_echo) {
            path.head = paths[i].head;
            return;
        }
    }
}

//! The members, strongest first, and the drifts after all paths.
std::vector<placed_path> place_paths(const zone_map& zones,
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
        paths.push_back({ seen, i, score > threshold && !seen.is_drift, {}, 0 });
    }
    std::sort(paths.begin(), paths.end(), [](const placed_path& a, const placed_path& b) {
        return a.is_drift == b.is_drift ? a.energy > b.energy : b.is_drift;
    });
    for (std::size_t i = 0; i < paths.size(); i++) {
        place_among(zones, mask, paths, i);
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

//! TS 38.213, 4.2: a step is 16 samples at 30.72 MS/s for 15 kHz, and shrinks as the
//! carrier's spacing grows.
int timing_advance(const prach_config& config, double delay)
{
    return std::max(0,
                    static_cast<int>(std::lround(delay * 128 * config.carrier_spacing())));
}

} // namespace

void sort_paths(const zone_map& zones,
                const sidelobe_mask& mask,
                const path_frame& frame,
                double threshold,
                arrivals& found)
{
    found.clear();
    if (frame.fit.members.empty()) {
        return;
    }
    const std::vector<placed_path> paths = place_paths(zones, mask, frame, threshold);
    const matrix amplitudes = frame.user_amplitudes();
    reserve(found.gains, amplitudes.rows(), amplitudes.cols());
    for (std::size_t h = 0; h < paths.size(); h++) {
        const placed_path& head = paths[h];
        if (head.head != h || !head.zone || is_sidelobe(mask, paths, head)) {
            continue;
        }
        arrival burst{ head.root, head.position, *head.zone, 0 };
        for (const placed_path& a : paths) {
            if (a.head != h) {
                continue;
            }
            if (a.is_sure && a.energy > first_path_share * head.energy) {
                burst.read.delay = std::min(burst.read.delay, a.zone->delay);
            }
            for (const placed_path& b : paths) {
                if (b.head == h) {
                    burst.power += (amplitudes.row(a.member).dot(amplitudes.row(b.member)) *
                                    frame.fit.overlap(a.member, b.member))
                                       .real();
                }
            }
            if (!a.is_drift) {
                found.gains.row(static_cast<Eigen::Index>(found.taps.size()))
                    .head(amplitudes.cols()) = amplitudes.row(a.member);
                found.taps.push_back(
                    { static_cast<int>(found.bursts.size()), a.position, a.offset });
            }
        }
        burst.position += burst.read.delay - head.zone->delay;
        burst.power /= frame.length() * frame.branches();
        found.bursts.push_back(burst);
    }
}

void list_preambles(const prach_config& config,
                    const zone_map& zones,
                    std::vector<arrival>& bursts,
                    prach_result& result)
{
    std::sort(bursts.begin(), bursts.end(), [](const arrival& a, const arrival& b) {
        return std::pair(a.read.preamble, b.power) < std::pair(b.read.preamble, a.power);
    });
    for (auto next = bursts.begin(); next != bursts.end();) {
        const arrival& strongest = *next;
        double first = strongest.read.delay;
        double power = 0;
        for (; next != bursts.end() && next->read.preamble == strongest.read.preamble;
             ++next) {
            power += next->power;
            if (next->power > first_path_share * strongest.power) {
                first = std::min(first, next->read.delay);
            }
        }
        if (zones.is_wanted(strongest.read.preamble)) {
            const double delay = first / (config.length() * config.spacing());
            result.preambles.push_back(strongest.read.preamble);
            result.delays.push_back(delay);
            result.timing_advances.push_back(timing_advance(config, delay));
            result.powers.push_back(power);
        }
    }
}

} // namespace gr::jadce::prach
