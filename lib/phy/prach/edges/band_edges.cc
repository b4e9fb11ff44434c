// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/edges/band_edges.h"
#include "phy/prach/standard/roots.h"

namespace gr::jadce::prach {
namespace {

// The guard on either side that most allocations of TS 38.211, table 6.3.3.2-1, leave.
constexpr int long_guard = 7;
constexpr int short_guard = 2;
constexpr double chance_of_a_quiet_guard = 1e-7;
// 6 dB, for a filter between the band and its guard, or for the noise's ups and downs.
constexpr double noise_headroom = 4;

// In nats. Noise passes it at an edge once in 250,000 occasions at the worst SNR.
constexpr double carrier_evidence = 10;
constexpr int band_for_each_error = 8; // errors go up to 104 subcarriers, or 17
// A fade may empty an edge too, but not in a step within this part of the band.
constexpr int band_for_each_step = 32;
// The bursts' power in the guard, over that in the band. A transmitter's filter may dim it,
// and more is a neighbour's.
constexpr double faintest_guard = 0.1;
constexpr double loudest_guard = 4;
// A CFO leaks into so many subcarriers on either side, but for 2% of the power.
constexpr int leakage_reach = 8;

double mean_power(const wide_band& band, Eigen::Index first, Eigen::Index count)
{
    return band.values.middleRows(first, count).cast<std::complex<double>>().squaredNorm() /
           static_cast<double>(count * band.values.cols());
}

//! The CFO of the strongest member, which is mostly the receiver's own.
double common_offset(const path_frame& frame)
{
    int strongest = 0;
    for (int i = 1; i < static_cast<int>(frame.fit.members.size()); i++) {
        strongest = frame.energy(i) > frame.energy(strongest) ? i : strongest;
    }
    return frame.fit.members[strongest].at(cfo_axis);
}

//! One edge of the band, with that CFO taken out so that the edge is sharp. Places count
//! inwards from the outermost subcarrier, and the guard has the negative ones.
class band_edge
{
public:
    //! Over the outermost subcarriers, in the user's units.
    struct sums {
        double gain = 0; //!< by which the residual would shrink if they held no burst
        double heard = 0;
        double fitted = 0;
        double guard = 0; //!< what is heard on as many beyond the edge
    };

    band_edge(const path_frame& frame, const wide_band& band, bool is_lower)
        : d_frame(frame),
          d_band(band),
          d_is_lower(is_lower),
          d_offset(is_lower ? common_offset(frame) : -common_offset(frame)),
          d_reach(d_offset == 0 ? 0 : leakage_reach),
          d_fitted(d_room.take(frame.branches(), frame.length() / 2))
    {
    }

    //! Most occasions need only the first few, so they are worked out on demand.
    sums over(int count)
    {
        for (auto place = static_cast<int>(d_sums.size()) - 1; place < count; place++) {
            for (; d_known <= place + d_reach; d_known++) {
                d_frame.write_fitted(row_of(d_known), d_fitted.col(d_known));
            }
            sums next = d_sums.back();
            for (int m = 0; m < d_frame.branches(); m++) {
                const std::complex<double> inside = heard(place, m);
                const std::complex<double> fitted =
                    sharpened(place, 0, [&](int other) { return d_fitted(m, other); });
                next.gain += std::norm(inside - fitted) - std::norm(inside);
                next.heard += std::norm(inside);
                next.fitted += std::norm(fitted);
                next.guard += place < d_band.margin ? std::norm(heard(-1 - place, m)) : 0;
            }
            d_sums.push_back(next);
        }
        return d_sums[count];
    }

    //! In nats: that the bursts begin in a step, after so many empty subcarriers.
    double step_evidence(int count)
    {
        const int width = d_frame.length() / band_for_each_step;
        const int first = std::max(count - width, 0);
        const sums before = over(first);
        const sums step = over(count);
        // What is heard there is noise, unless the edge is not empty after all.
        const double heard =
            (step.heard - before.heard) / ((count - first) * d_frame.branches());
        return std::min(step.gain - before.gain, step.gain - over(count + width).gain) /
               std::max(d_frame.noise_power(), heard);
    }

private:
    int row_of(int place) const
    {
        return d_is_lower ? place : d_frame.length() - 1 - place;
    }

    template <typename Value>
    std::complex<double> sharpened(int place, int outermost, const Value& value) const
    {
        if (d_offset == 0) {
            return value(place);
        }
        std::complex<double> sum = 0;
        for (int other = std::max(place - d_reach, outermost); other <= place + d_reach;
             other++) {
            sum += value(other) / (place - other + d_offset);
        }
        return sum * (std::sin(M_PI * d_offset) / M_PI);
    }

    std::complex<double> heard(int place, int branch) const
    {
        const int column = d_frame.live_branches()[branch];
        return sharpened(place, -d_band.margin, [&](int other) {
            return std::complex<double>(
                d_band.values(d_band.margin + row_of(other), column));
        });
    }

    const path_frame& d_frame;
    const wide_band& d_band;
    bool d_is_lower;
    double d_offset;
    int d_reach;
    workspace d_room;
    matrix_map d_fitted; //!< a column for each place, of which d_known are filled
    int d_known = 0;
    std::vector<sums> d_sums{ 1 };
};

} // namespace

double noise_ceiling(const wide_band& band)
{
    const Eigen::Index length = band.values.rows() - 2 * band.margin;
    const int guard = length == 839 ? long_guard : short_guard;
    if (band.margin < guard) {
        return band.usual_noise > 0 ? noise_headroom * band.usual_noise : HUGE_VAL;
    }
    const double power = (mean_power(band, band.margin - guard, guard) +
                          mean_power(band, band.margin + length, guard)) /
                         2;
    // Chernoff: a mean of n exponential powers is below 1 / r with a chance under (e /
    // r)^n.
    const auto samples = static_cast<double>(2 * guard * band.values.cols());
    return power *
           std::max(noise_headroom, M_E * std::pow(chance_of_a_quiet_guard, -1 / samples));
}

int find_carrier_error(const path_frame& frame, const wide_band& band)
{
    band_edge lower(frame, band, true);
    band_edge upper(frame, band, false);
    const double noise = frame.noise_power();
    std::array<double, 2> most{};
    std::array<int, 2> empty{};
    for (const int side : { 0, 1 }) {
        band_edge& edge = side == 0 ? lower : upper;
        for (int count = 1; count <= frame.length() / band_for_each_error; count++) {
            const double gain = edge.over(count).gain;
            if (gain > most.at(side)) {
                most.at(side) = gain;
                empty.at(side) = count;
            } else if (gain < most.at(side) - carrier_evidence * noise) {
                break;
            }
        }
    }
    const bool is_above = most[0] > most[1];
    const int count = empty.at(is_above ? 0 : 1);
    // A filter that is too narrow empties both edges.
    if (count == 0 || std::min(most[0], most[1]) > carrier_evidence / 2 * noise) {
        return 0;
    }
    double evidence = (is_above ? lower : upper).step_evidence(count);
    if (const int seen = std::min(count, band.margin); seen > 0) {
        // A neighbour may fill the guard too, so that can only second the empty edge.
        const band_edge::sums beyond = (is_above ? upper : lower).over(seen);
        const double excess = beyond.guard - seen * frame.branches() * noise;
        const double guard = (excess - faintest_guard * beyond.fitted) / noise;
        if (guard < 0) {
            return 0;
        }
        evidence += excess < loudest_guard * beyond.fitted ? std::min(guard, evidence) : 0;
    }
    return evidence > carrier_evidence ? (is_above ? count : -count) : 0;
}

void resolve_aliases(const path_frame& frame,
                     const zone_map& zones,
                     int error,
                     arrivals& found)
{
    const double carrier = error + common_offset(frame);
    int next = 0;
    for (const tap& path : found.taps) {
        if (path.arrival == next) { // a burst's strongest comes first
            arrival& burst = found.bursts[next++];
            const int delay = doppler_shift(zones.length(), zones.root_number(burst.root));
            const double position =
                burst.position - std::round(carrier - path.offset) * delay;
            if (const std::optional<reading> read = zones.find(burst.root, position)) {
                burst.position = position;
                burst.read = *read;
            }
        }
    }
}

} // namespace gr::jadce::prach
