// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include <gnuradio/jadce/propagation.h>
#include <algorithm>
#include <numeric>

namespace gr::jadce {
namespace {

constexpr int most_paths = 256;
constexpr double largest_value = 1e30; // so that products of two stay finite

void check_values(const char* name, const std::vector<double>& values, double least)
{
    for (const double value : values) {
        if (!(value >= least && value <= largest_value)) {
            refuse(name,
                   " holds ",
                   value,
                   ": each must be finite",
                   least == 0 ? ", and 0 or more" : "");
        }
    }
}

void check_paths(const path_profile& paths)
{
    if (paths.delays.size() != paths.powers.size() || paths.delays.size() > most_paths) {
        refuse("paths has ",
               paths.delays.size(),
               " delays and ",
               paths.powers.size(),
               " powers: it must have as many of each, and at most ",
               most_paths);
    }
    check_values("paths, among its delays,", paths.delays, 0);
    check_values("paths, among its powers (which are not in dB),", paths.powers, 0);
    if (!paths.powers.empty() &&
        std::accumulate(paths.powers.begin(), paths.powers.end(), 0.0) == 0) {
        refuse("paths has only powers of 0: one at least must be above 0");
    }
}

path_profile tabled_paths(path_profile table, double sample_rate)
{
    check_between("sample_rate", sample_rate, 1e-30, largest_value);
    for (double& nanoseconds : table.delays) {
        nanoseconds *= 1e-9 * sample_rate;
    }
    for (double& db : table.powers) {
        db = std::pow(10.0, db / 10);
    }
    return table;
}

} // namespace

void propagation::check() const
{
    check_between("max_delay", max_delay, -largest_value, largest_value);
    check_between("min_delay", min_delay, -largest_value, largest_value);
    check_between("max_offset", max_offset, 0.0, largest_value);
    if (min_delay > max_delay) {
        refuse("min_delay is ",
               min_delay,
               " and max_delay is ",
               max_delay,
               ": min_delay must not be the larger");
    }
    check_paths(paths);
    check_values("frequencies", frequencies, -largest_value);
    check_values("times", times, -largest_value);
    if (!times.empty() && times.size() != frequencies.size()) {
        refuse("times has ",
               times.size(),
               " values and frequencies has ",
               frequencies.size(),
               ": rows that are resource elements need one of each");
    }
    if (max_offset > 0 && !frequencies.empty() && times.empty()) {
        refuse("max_offset is ",
               max_offset,
               ", but times is missing: an offset shows only from one time to another");
    }
}

bool propagation::is_flat() const
{
    return max_delay == 0 && min_delay == 0 && max_offset == 0 &&
           (paths.delays.empty() || (paths.delays.size() == 1 && paths.delays[0] == 0));
}

bool propagation::operator==(const propagation& other) const
{
    return max_delay == other.max_delay && min_delay == other.min_delay &&
           max_offset == other.max_offset && paths.delays == other.paths.delays &&
           paths.powers == other.paths.powers && frequencies == other.frequencies &&
           times == other.times;
}

path_profile exponential_paths(double spread, int count)
{
    check_between("spread", spread, 0.0, largest_value / most_paths);
    check_between("count", count, 2, most_paths);
    // The last path is 22 dB down, about where the standard's profiles end.
    const Eigen::ArrayXd steps = Eigen::ArrayXd::LinSpaced(count, 0, 5);
    const Eigen::ArrayXd powers = (-steps).exp() / (-steps).exp().sum();
    const double variance = (powers * (steps - (powers * steps).sum()).square()).sum();
    const Eigen::ArrayXd delays = spread / std::sqrt(variance) * steps;
    return { { delays.begin(), delays.end() }, { powers.begin(), powers.end() } };
}

path_profile tdla30_paths(double sample_rate)
{
    return tabled_paths(
        { { 0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290 },
          { -15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11.0, -16.2, -16.6, -26.2 } },
        sample_rate);
}

path_profile tdlc300_paths(double sample_rate)
{
    return tabled_paths(
        { { 0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595 },
          { -6.9, 0, -7.7, -2.5, -2.4, -9.9, -8.0, -6.6, -7.1, -13.0, -14.2, -16.0 } },
        sample_rate);
}

} // namespace gr::jadce
