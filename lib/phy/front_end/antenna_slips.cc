// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/antenna_slips.h"
#include <algorithm>

namespace gr::jadce {
namespace {

// In cosine distance. A beacon half a sample off the grid is 0.4 from its own shift by one,
// and noise moves the profile of the weakest beacon that is found by about 0.02.
constexpr double least_distance_apart = 0.25;
constexpr double least_closing = 5;
// Of its peak, which the side lobes of a beacon of 256 samples stay under within most_slip.
constexpr double side_lobe_share = 0.015;

//! The profile as it would be if it came `shift` sample vectors earlier.
Eigen::ArrayXd moved_up(const Eigen::ArrayXd& profile, int shift)
{
    Eigen::ArrayXd moved = Eigen::ArrayXd::Zero(profile.size());
    const Eigen::Index kept = profile.size() - std::abs(shift);
    moved.segment(std::max(-shift, 0), kept) = profile.segment(std::max(shift, 0), kept);
    return moved;
}

//! Whether a profile has a second peak at this lag, as a second beacon or an echo gives.
bool has_peak_at(const Eigen::ArrayXd& profile, Eigen::Index lag, double audible)
{
    const double highest = profile.maxCoeff();
    return lag > 0 && lag + 1 < profile.size() && profile(lag) < highest &&
           profile(lag) > std::max(profile(lag - 1), profile(lag + 1)) &&
           profile(lag) > side_lobe_share * highest + audible * (1 - highest);
}

int shift_between(const Eigen::ArrayXd& profile,
                  const Eigen::ArrayXd& reference,
                  double audible,
                  double spread)
{
    // Antennas that share an arrival are in step, whichever each hears best.
    Eigen::Index own = 0;
    Eigen::Index other = 0;
    profile.maxCoeff(&own);
    reference.maxCoeff(&other);
    if (has_peak_at(profile, other, audible) || has_peak_at(reference, own, audible)) {
        return 0;
    }
    const double scale = profile.matrix().norm() * reference.matrix().norm();
    const auto distance = [&](int shift) {
        return 1 - (moved_up(profile, shift) * reference).sum() / scale;
    };
    const double apart = distance(0);
    int best = 0;
    for (int shift = -most_slip; shift <= most_slip && apart > least_distance_apart;
         ++shift) {
        best = distance(shift) < distance(best) ? shift : best;
    }
    return std::abs(best) > spread + 0.5 && apart > least_closing * distance(best) ? best
                                                                                   : 0;
}

} // namespace

alignment align_antennas(const Eigen::ArrayXXd& profiles,
                         double audible,
                         double spread,
                         const antenna_slips& before)
{
    const auto antennas = static_cast<int>(profiles.cols());
    int clearest = 0;
    profiles.colwise().maxCoeff().maxCoeff(&clearest);
    antenna_slips slips(antennas);
    for (int m = 0; m < antennas; ++m) {
        slips[m] =
            profiles.col(m).maxCoeff() > audible
                ? shift_between(profiles.col(m), profiles.col(clearest), audible, spread)
                : std::clamp(before[m] - before[clearest], -most_slip, most_slip);
    }

    Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(profiles.rows());
    for (int m = 0; m < antennas; ++m) {
        sum += moved_up(profiles.col(m), slips[m]);
    }
    int peak = 0;
    sum.maxCoeff(&peak);

    // Of equally large groups the latest, so that a beacon in the first sample vector stays
    // whole.
    const auto rank = [&](int slip) {
        return std::pair(std::count(slips.begin(), slips.end(), slip), slip);
    };
    const int usual = *std::max_element(
        slips.begin(), slips.end(), [&](int a, int b) { return rank(a) < rank(b); });
    for (int& slip : slips) {
        slip -= usual;
    }
    return { slips, peak - static_cast<int>(profiles.rows() / 2) + usual };
}

} // namespace gr::jadce
