// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/prach/occasion_search.h"
#include "phy/prach/demodulator.h"
#include "phy/prach/search/preambles.h"
#include <bitset>
#include <numeric>

namespace gr::jadce::prach {
namespace {

// Multiply-adds for an occasion, about a second.
constexpr double usual_occasion_work = 0x1p33;

// The first whitening is misled by the preambles that the interference has hidden.
constexpr int most_colourings = 2;
// A residual below this share of the occasion is the misfit of real transmitters, and its
// shape says nothing of the noise.
constexpr double misfit_share = 1e-3;
constexpr double worthwhile_whitening = 1.25; // in SNR: 1 dB, for which it searches again

// In an overload, at least this share of the band's power is left unexplained. A lone burst
// that is far too late for its prefix leaves less.
constexpr double overload_share = 0.2;
// The chances of the peaks at which an overload is looked for, and at which it is declared.
constexpr double suspect_peaks = 1e-3;
constexpr double telling_peaks = 1e-5;
// Lone paths serve up to a burst for so many subcarriers: five in a short format.
constexpr int subcarriers_for_each_burst = 24;
// Noise makes one echo for a hundred paths, so this share shows multipath.
constexpr double multipath_echoes = 0.2;

//! Whether no part of the band is far enough from the mean for whitening to pay. It takes a
//! tenth of the periodogram's time.
bool is_plainly_flat(const planes& values)
{
    constexpr int part = 3 * kernels::line_floats;
    using floats = Eigen::Array<float, part, 1>;
    float least = HUGE_VALF;
    float most = 0;
    float total = 0;
    int parts = 0;
    for (int next = 0; next < values.rows(); next += part, parts++) {
        const int top = std::min(next, values.rows() - part);
        floats powers = floats::Zero();
        for (int m = 0; m < values.cols(); m++) {
            powers += floats::Map(values.re(m) + top).square() +
                      floats::Map(values.im(m) + top).square();
        }
        const float energy = powers.sum();
        least = std::min(least, energy);
        most = std::max(most, energy);
        total += energy;
    }
    const double mean = total / static_cast<float>(parts);
    return most < worthwhile_whitening * mean &&
           least * worthwhile_whitening * worthwhile_whitening > mean &&
           values.rows() > 4 * part;
}

std::vector<double> rising_frequencies(int length)
{
    std::vector<double> all(length);
    std::iota(all.begin(), all.end(), 0);
    return all;
}

} // namespace

occasion_search::occasion_search(const prach_config& config,
                                 double center,
                                 double false_alarm_rate,
                                 const prach_limits& limits)
    : zones(config, limits, repeats_in_phase(config)),
      mask(config, zones, center, repeats_in_phase(config)),
      d_config(config),
      d_most_work(limits.max_work * usual_occasion_work),
      d_frame(zones),
      d_paths(config, zones, d_frame, mask, false_alarm_rate),
      d_spectrum(rising_frequencies(config.length()), config.length())
{
}

//! Weighs each subcarrier by its own noise, if the residual shows that to be worth it.
bool occasion_search::whiten_subcarriers()
{
    const bool is_plain = d_frame.gains().size() == 0;
    // A burst that misses part of the window leaves that part of its chirp: a narrow band.
    const double misfit = misfit_share + 2 * d_paths.emptiest_share();
    if (is_plain && !d_frame.fit.members.empty() &&
        d_frame.noise_power() < misfit * d_frame.total_power()) {
        return false;
    }
    const planes& residual = d_frame.unmixed_residual();
    if (is_plainly_flat(residual)) {
        return false;
    }
    d_spectrum.measure(residual);
    if (!d_spectrum.is_coloured() ||
        d_spectrum.shape().cwiseInverse().mean() < worthwhile_whitening) {
        return false;
    }
    d_spectrum.scale(d_frame.gains().cwiseAbs2().cwiseInverse());
    const vector weights = d_spectrum.shape().cwiseInverse();
    d_frame.set_gains((weights / weights.mean()).cwiseSqrt());
    return true;
}

// Many preambles together look like noise, but for the band's edges and for peaks that
// noise makes with less than this chance.
bool occasion_search::is_overloaded(double quiet, double chance) const
{
    const double left = d_last->noise_power();
    const bool is_loud = zones.has_all_roots() && left > quiet;
    if (d_last != &d_frame) {
        return is_loud;
    }
    return left > overload_share * d_frame.total_power() &&
           (is_loud || d_paths.chance_of_rest() < chance);
}

bool occasion_search::is_multipath_crowd() const
{
    std::bitset<prach_config::preambles> sent;
    for (const arrival& each : found.bursts) {
        sent.set(each.read.preamble);
    }
    const auto count = static_cast<int>(sent.count());
    return count * subcarriers_for_each_burst > zones.length() &&
           d_paths.echoes() >= multipath_echoes * count;
}

prach_status occasion_search::run(const prach_subcarriers& subcarriers,
                                  double quiet,
                                  const vector& gains)
{
    found.clear();
    d_last = &d_frame;
    if (!d_frame.load(subcarriers)) {
        return prach_status::invalid_input;
    }
    if (d_frame.branches() == 0) {
        return prach_status::silent;
    }
    if (gains.size() > 0) {
        d_frame.set_gains(gains);
    }
    d_frame.fit.most_work = d_work_left;
    bool settled = d_paths.run();
    for (int pass = 0; pass < most_colourings && gains.size() == 0 &&
                       d_frame.fit.has_work_left() && whiten_subcarriers();
         pass++) {
        settled = d_paths.run();
    }
    sort_paths(zones, mask, d_frame, d_paths.threshold(), found);
    if (!is_multipath_crowd() && is_overloaded(quiet, suspect_peaks) &&
        d_frame.fit.has_work_left()) {
        settled = d_paths.dig();
        sort_paths(zones, mask, d_frame, d_paths.threshold(), found);
    }
    // The clusters' fit does not scan for such peaks, so only a fall in its noise clears
    // them.
    const double telling_noise =
        is_overloaded(HUGE_VAL, telling_peaks) ? d_frame.noise_power() / 2 : HUGE_VAL;
    quiet = std::min(quiet, telling_noise);
    if (is_multipath_crowd() || is_overloaded(quiet, telling_peaks)) {
        settled = d_frame.fit.has_work_left();
        if (settled) {
            if (!d_clusters) {
                d_clusters.emplace(d_config, zones, mask);
            }
            settled = d_clusters->run(d_frame, found);
            d_last = &d_clusters->frame();
        }
    }
    d_work_left -= d_frame.fit.work;
    return settled && !is_overloaded(quiet, telling_peaks) ? prach_status::converged
                                                           : prach_status::crowded;
}

} // namespace gr::jadce::prach
