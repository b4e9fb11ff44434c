// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/occasion_advice.h"
#include <algorithm>
#include <numeric>

namespace gr::jadce::prach {
namespace {

// A preamble's energy over the noise. Noise gives that in under one occasion of 10^9.
constexpr double plain_energy = 30;
// Over the median of so many subcarriers about it. Noise reaches about 10.
constexpr double tone_ratio = 25;
constexpr Eigen::Index tone_neighbours = 17;
// The search leaves paths that change no result: in TDLC300, up to a fifth of the power.
constexpr double unfitted_share = 0.25;
// The mean noise over its harmonic mean. A filter's slope gives far less.
constexpr double uneven_noise = 2;
// Over the floor. The noise of one short symbol on one antenna is known to 9%.
constexpr double risen_noise = 2.5;
constexpr double louder_band = 1.3; // three deviations of the noise on one antenna
// In occasions with bursts. An audit costs a tenth of the lightest of those.
constexpr int audit_pause = 3;
// A fade spoils under one audit in a hundred, so it takes a second failure within so many.
constexpr int doubted_audits = 4;

Eigen::ArrayXd subcarrier_powers(const wide_band& band)
{
    return band.values.cast<std::complex<double>>().cwiseAbs2().rowwise().mean();
}

auto about(Eigen::ArrayXd& powers, Eigen::Index line)
{
    return powers.segment<tone_neighbours>(std::clamp<Eigen::Index>(
        line - tone_neighbours / 2, 0, powers.size() - tone_neighbours));
}

} // namespace

adviser make_adviser()
{
    return adviser(
        { "occasions",
          "the root index, the format, the center, the start and the sample rate" });
}

bool has_plain_preamble(const prach_result& result, double elements)
{
    return std::any_of(result.powers.begin(), result.powers.end(), [&](double power) {
        return power * elements > plain_energy * result.noise;
    });
}

energy_account
account_of(const path_frame& frame, const prach_result& result, double ceiling)
{
    // A tone is neither a result nor left.
    const double left = frame.noise_power();
    return { std::accumulate(result.powers.begin(), result.powers.end(), left),
             left,
             ceiling,
             unfitted_share };
}

double broad_power(const wide_band& band)
{
    Eigen::ArrayXd powers =
        subcarrier_powers(band).segment(band.margin, band.values.rows() - 2 * band.margin);
    Eigen::Index line = 0;
    powers.maxCoeff(&line);
    about(powers, line).setZero();
    return powers.sum() / static_cast<double>(powers.size() - tone_neighbours);
}

bool is_louder(const wide_band& band, double other)
{
    return broad_power(band) > louder_band * other;
}

void name_colour(const path_frame& frame,
                 const wide_band& band,
                 double center,
                 double spacing,
                 finding_list& found)
{
    if (frame.gains().size() == 0) {
        return;
    }
    Eigen::ArrayXd powers = subcarrier_powers(band);
    const auto count = static_cast<double>(powers.size());
    Eigen::Index line = 0;
    const double peak = powers.maxCoeff(&line);
    auto near = about(powers, line);
    std::sort(near.begin(), near.end());
    const double middle = near(tone_neighbours / 2);
    if (peak <= tone_ratio * middle) {
        const double unevenness = frame.gains().cwiseAbs2().cwiseInverse().mean();
        if (unevenness > uneven_noise &&
            unevenness * frame.noise_power() > unfitted_share * frame.total_power()) {
            note(found, interference_finding());
        }
    } else if (middle > 0 && spacing > 0) {
        const double frequency =
            center + (static_cast<double>(line) - (count - 1) / 2) * spacing;
        note(found,
             tone_finding(
                 frequency, peak / (count * frame.noise_power()), 1 / spacing, true));
    }
}

void name_rise(const energy_account& account, noise_floor& floor, finding_list& found)
{
    if (account.left > 0 && !account.is_open()) {
        floor.add(account.left);
        energy_account by_floor = account;
        by_floor.ceiling = risen_noise * floor.level();
        if (by_floor.is_open()) {
            note(found, interference_finding());
        }
    }
}

void edge_watch::add(std::optional<bool> is_misplaced, finding_list& found)
{
    if (!is_misplaced) {
        d_wait = std::max(d_wait - 1, 0);
        return;
    }
    if (*is_misplaced && d_doubts > 0) {
        note(found, misplaced_finding());
    }
    d_doubts = *is_misplaced ? doubted_audits : std::max(d_doubts - 1, 0);
    d_wait = d_doubts > 0 ? 0 : audit_pause;
}

std::string clipping_advice(const prach_result& result)
{
    return has_cause(result.findings, "clipping") && result.preambles.size() > 1
               ? "occasions clip, which makes false preambles beside true ones: lower the "
                 "gain"
               : "";
}

} // namespace gr::jadce::prach
