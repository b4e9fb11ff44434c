// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/search/sidelobes.h"

namespace gr::jadce::prach {
namespace {

// In Hz. Fading at 100 Hz spreads a path by 70 Hz RMS, and by this much in a fade of 23 dB.
constexpr double doppler_allowance = 1000;
// Shares of a path's energy, with room over what captures of real LTE preambles showed:
// an I/Q image at -34 dB, and ambiguity sidelobes of phase noise at -41 dB. The floors are
// for the rest.
constexpr double image_share = 1.6e-3;
constexpr double phase_noise_share = 3e-4;
constexpr double own_root_floor = 3e-5;
constexpr double other_root_floor = 3e-6;
// A drift's own ambiguity sidelobe at one subcarrier is about this. A misfit of it may
// leave as much.
constexpr double drift_share = 0.4;
// Subcarriers. Conjugation moves a root by one, and offsets by up to one more.
constexpr double image_width = 2;

// Subcarriers. Another device at an ambiguity sidelobe's place is about a whole one away.
constexpr double alias_width = 0.7;
// An offset at the limit of half a subcarrier is seldom a device's own. It may be the alias
// of an echo that the fit lacks, up to so many samples from the source: 2.9 us in format 0.
constexpr double pinned_offset = 0.45;
constexpr int pinned_reach = 3;

double squared(double value) { return value * value; }

} // namespace

sidelobe_mask::sidelobe_mask(const prach_config& config,
                             const zone_map& zones,
                             double center,
                             int averaged)
    : d_config(config),
      d_zones(zones),
      d_averaged(averaged),
      d_image(2 * std::abs(center) / config.spacing())
{
}

// A path later than the prefix misses the start of the window, and an early one the end.
double sidelobe_mask::empty_share(const path_sighting& source) const
{
    const auto zone = d_zones.find(source.root, source.position);
    const double delay = zone ? zone->delay : 0;
    const double length = d_config.length();
    const double late =
        delay + d_zones.advance - d_config.prefix() * d_config.spacing() * length;
    const double empty = std::max(late, std::max(-delay, early) - d_zones.advance);
    return std::clamp(empty / (length * d_averaged), 0.0, 0.5);
}

//! Sums share(k) over the ambiguity sidelobes at the whole delays on either side, each by
//! its main lobe. k is the move in subcarriers that makes the ambiguity sidelobe.
template <typename Share>
double sidelobe_mask::among_sidelobes(double apart, int root, const Share& share) const
{
    const int length = d_config.length();
    const auto below = static_cast<int>(std::floor(apart));
    double total = 0;
    for (const int delay : { below, below + 1 }) {
        const int k = (delay + length) * d_zones.root_number(root) % length;
        total += share(std::min(k, length - k)) * squared(1 - squared(apart - delay));
    }
    return total;
}

double sidelobe_mask::from_drift(const path_sighting& source,
                                 const path_sighting& other) const
{
    const double apart = distance(source.position, other.position, d_config.length());
    const auto at_move = [&](int k) {
        return k == 0 ? 0 : squared(doppler_allowance / (d_config.spacing() * k));
    };
    return source.energy * among_sidelobes(apart, other.root, at_move);
}

bool sidelobe_mask::is_alias(const path_sighting& source, const path_sighting& other) const
{
    const int length = d_config.length();
    const auto below =
        static_cast<int>(std::floor(distance(source.position, other.position, length)));
    const int reach = std::abs(other.offset) > pinned_offset ? pinned_reach : 0;
    for (int delay = below - reach; delay <= below + 1 + reach; delay++) {
        const double move = distance(0, delay * d_zones.root_number(source.root), length);
        if (other.root == source.root && delay != 0 &&
            std::abs(move + other.offset - source.offset) < alias_width) {
            return true;
        }
    }
    return false;
}

double sidelobe_mask::after_fit(const path_sighting& source,
                                const path_sighting& other) const
{
    const int length = d_config.length();
    const auto apart = [&] { return distance(source.position, other.position, length); };
    double share = other_root_floor;
    if (other.root == source.root) {
        const double gap = empty_share(source);
        const auto at_move = [&](int k) {
            if (k == 0) {
                return 0.0;
            }
            const double cut = std::min(gap, 1 / (M_PI * k * d_averaged)) / (1 - gap);
            const double wobble = source.is_drift ? drift_share : phase_noise_share;
            return 2 * squared(cut) + wobble / squared(k);
        };
        share = own_root_floor + among_sidelobes(apart(), other.root, at_move);
    } else if (d_zones.root_number(other.root) + d_zones.root_number(source.root) ==
                   length &&
               d_image < length / 2.0) {
        share += among_sidelobes(apart(), other.root, [&](int k) {
            return image_share /
                   squared(std::max(1.0, std::abs(k - d_image) - image_width + 1));
        });
    }
    return share * source.energy;
}

double sidelobe_mask::before_fit(const path_sighting& source,
                                 const path_sighting& other) const
{
    if (other.root != source.root) {
        return after_fit(source, other);
    }
    const double apart = distance(source.position, other.position, d_config.length());
    // Twice the sidelobes of the sinc, as those of two paths may add, and the ambiguity
    // sidelobes of an offset of half a subcarrier.
    const double sidelobes = 2 / squared(M_PI * std::max(std::abs(apart), 0.5));
    const double ambiguities =
        among_sidelobes(apart, other.root, [](int k) { return 1 / squared(2 * k - 1); });
    return after_fit(source, other) + (sidelobes + ambiguities) * source.energy;
}

} // namespace gr::jadce::prach
