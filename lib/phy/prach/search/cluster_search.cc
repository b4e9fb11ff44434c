// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/search/cluster_search.h"
#include "dsp/chirp_z.h"

namespace gr::jadce::prach {
namespace {

// The paths' power falls exponentially, with a slower tail. That has the 0.3 to 0.5 us of
// RMS delay spread of urban channels, such as TDLC300.
constexpr double core_seconds = 0.25e-6;
constexpr double tail_seconds = 1.2e-6;
constexpr double tail_share = 0.1;
constexpr double cluster_seconds = 2.7e-6;
constexpr double longest_cluster = 8; // samples; a longer channel takes two clusters
// Of the power, in the modes that are left out. More brings false preambles, and less time.
constexpr double lost_share = 6e-3;
constexpr double tap_step = 0.5; // samples, as is the next
constexpr double lag_step = 0.125;

// In a crowd about a third of the preambles are sent, each at one of some twenty delays.
constexpr double cluster_odds = -4;
// In nats. The search keeps what is likelier than not, but only a sure cluster is reported.
// Noise makes more of them where the fit leaves more of the band, so they then need more.
constexpr double sure_odds = 2;
constexpr double sure_odds_of_free_band = 9;
// A move costs in proportion to the nominees, and a round adds only a few of them.
constexpr std::size_t most_nominees = 6;
constexpr double least_cluster_score = 3; // for each branch. Noise has 1.
// A cluster's modes take up a small error in delay, so one step a round will do.
constexpr refinement_options cluster_refinement{ 1, 1, 0.1, 8, false };

} // namespace

cluster_search::profile::profile(const prach_config& config)
{
    const int length = config.length();
    // A wide spacing shrinks the profile with the cluster.
    const double rate =
        std::min(length * config.spacing(), longest_cluster / cluster_seconds);
    const auto taps = static_cast<int>(std::ceil(cluster_seconds * rate / tap_step)) + 1;
    delays = vector::LinSpaced(taps, 0, (taps - 1) * tap_step);
    const auto falling = [&](double seconds) {
        const vector powers = (-delays / (seconds * rate)).array().exp();
        return vector(powers / powers.sum());
    };
    const vector amplitudes =
        ((1 - tail_share) * falling(core_seconds) + tail_share * falling(tail_seconds))
            .cwiseSqrt();
    const auto responses_at = [&](const vector& all) {
        matrix responses(length, all.size());
        for (int i = 0; i < all.size(); i++) {
            responses.col(i) =
                phase_ramp(length, all(i) * (length - 1) / 2 / length, -all(i) / length);
        }
        return responses;
    };
    const matrix responses = responses_at(delays);
    const eigensystem fading =
        decompose(adjoint_gram(responses * amplitudes.asDiagonal()) / length);
    const int rank = count_leading(fading.values.reverse().cwiseMax(0), lost_share);
    mode_taps = amplitudes.asDiagonal() * fading.vectors.rowwise().reverse().leftCols(rank);
    modes = product(responses, mode_taps);

    const auto count = static_cast<int>((delays(taps - 1) + 2) / lag_step) + 1;
    lags = vector::LinSpaced(count, -1, delays(taps - 1) + 1);
    mode_lags = adjoint_product(responses_at(lags), modes);
}

cluster_search::cluster_search(const prach_config& config,
                               const zone_map& zones,
                               const sidelobe_mask& mask)
    : d_zones(zones),
      d_mask(mask),
      d_profile(config),
      d_frame(zones, d_profile.modes),
      d_fit(d_frame.fit),
      d_search(d_frame.fit)
{
}

atom cluster_search::suppose(int root, double position, double energy) const
{
    // The strongest path lies a little after the cluster's start.
    const double length = d_frame.length();
    atom cluster = d_frame.suppose(
        root, { std::fmod(position - tap_step / 2 + length, length), 0 }, energy);
    cluster.prior_odds = cluster_odds;
    return cluster;
}

void cluster_search::settle()
{
    d_fit.refit();
    d_frame.refiner.run(cluster_refinement);
    d_frame.relearn();
}

void cluster_search::nominate(atoms& found)
{
    // The members have taken this much of a path and of the noise with them.
    const double left = d_fit.spare().mean() / d_frame.length();
    const double noise = d_fit.noise.level * left * d_frame.length();
    d_correlator->load(d_fit.residual());
    d_peaks.clear();
    for (int root = 0; root < d_frame.roots(); root++) {
        d_lags.clear();
        d_correlator->correlate(root);
        d_correlator->find_peaks(least_cluster_score * d_frame.branches() * noise, d_lags);
        for (const delay_peak& each : d_lags) {
            if (d_zones.find(root, each.delay)) {
                d_peaks.push_back(
                    { root, each.delay, each.energy / (d_frame.length() * left * left) });
            }
        }
    }
    std::sort(d_peaks.begin(), d_peaks.end(), [](const auto& a, const auto& b) {
        return a.energy > b.energy;
    });
    found.clear();
    for (const path_sighting& each : d_peaks) {
        if (found.size() < most_nominees &&
            d_fit.members.size() + found.size() < prach_config::preambles) {
            found.push_back(suppose(each.root, each.position, each.energy));
        }
    }
}

std::pair<double, double> cluster_search::find_paths(int member) const
{
    const vector powers =
        product(d_profile.mode_lags, d_fit.mean(member)).rowwise().squaredNorm();
    Eigen::Index strongest = 0;
    const double least = first_path_share * powers.maxCoeff(&strongest);
    Eigen::Index first = strongest;
    for (Eigen::Index i = strongest - 1; i > 0; i--) {
        if (powers(i) > least && powers(i) > powers(i - 1) && powers(i) >= powers(i + 1)) {
            first = i;
        }
    }
    const double start = d_fit.members[member].at(delay_axis);
    return { start + d_profile.lags(strongest), start + d_profile.lags(first) };
}

void cluster_search::list_bursts(arrivals& found)
{
    const int rank = d_fit.rank();
    const auto taps = static_cast<int>(d_profile.delays.size());
    d_search.table.load({});
    d_frame.list_sightings(d_peaks);
    const auto count = static_cast<int>(d_peaks.size());
    std::vector<double> firsts(count);
    for (int i = 0; i < count; i++) {
        std::tie(d_peaks[i].position, firsts[i]) = find_paths(i);
    }
    const matrix amplitudes = d_frame.user_amplitudes();
    const double sure =
        sure_odds + sure_odds_of_free_band * d_fit.spare().mean() / d_frame.length();
    found.clear();
    reserve(found.gains, count * taps, amplitudes.cols());
    for (int i = 0; i < count; i++) {
        const path_sighting& own = d_peaks[i];
        const auto explains = [&](const path_sighting& other) {
            const double after = distance(other.position, own.position, d_frame.length());
            const bool is_echo = other.root == own.root && after > -2 &&
                                 after < longest_echo &&
                                 own.energy < first_path_share * other.energy;
            return other.energy > own.energy &&
                   (is_echo || d_mask.after_fit(other, own) > own.energy);
        };
        std::optional<reading> read = d_zones.find(own.root, own.position);
        if (!read || d_search.table.weigh(i).total < sure ||
            std::any_of(d_peaks.begin(), d_peaks.end(), explains)) {
            continue;
        }
        read->delay += firsts[i] - own.position;
        const auto modes = amplitudes.middleRows(i * rank, rank);
        found.gains.block(
            static_cast<Eigen::Index>(found.taps.size()), 0, taps, modes.cols()) =
            product(d_profile.mode_taps, modes);
        for (const double delay : d_profile.delays) {
            found.taps.push_back({ static_cast<int>(found.bursts.size()),
                                   d_fit.members[i].at(delay_axis) + delay,
                                   own.offset });
        }
        const double power = product(d_profile.modes, modes).cwiseAbs2().mean();
        found.bursts.push_back({ own.root, firsts[i], *read, power });
    }
}

bool cluster_search::run(path_frame& paths, arrivals& found)
{
    d_correlator = &paths.correlator;
    d_fit.most_work = paths.fit.most_work;
    d_frame.load(paths);
    // Powers are in the user's units, and the noise links those to the fit's.
    d_fit.noise.level = paths.fit.noise.level;
    const double unit = d_fit.noise.level / paths.noise_power();
    for (const arrival& burst : found.bursts) {
        const atom cluster =
            suppose(burst.root,
                    burst.position + d_frame.length(),
                    burst.power * unit * d_frame.length() * d_frame.branches());
        if (std::none_of(
                d_fit.members.begin(), d_fit.members.end(), [&](const atom& other) {
                    return other.device == cluster.device;
                })) {
            d_fit.members.push_back(cluster);
        }
    }
    d_search.run(*this);
    list_bursts(found);
    paths.fit.work = d_fit.work;
    return d_search.settled;
}

} // namespace gr::jadce::prach
