// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/search_filter.h"
#include "phy/front_end/tones.h"
#include "phy/sync/beacon_fit.h"

namespace gr::jadce {
namespace {

// A look costs about as much as the search of a stretch.
constexpr int stretches_a_look = 8;
// Of the noise, at some antenna. A weaker tone costs the search under 1 dB.
constexpr double hiding_tone = 0.25;

} // namespace

void search_filter::learn(const rows& samples, bool is_cut)
{
    if (d_wait-- > 0 && !is_cut) {
        return;
    }
    d_wait = is_cut ? 0 : stretches_a_look - 1;
    d_lines.clear();
    d_front_end.clean(samples, d_seen);
    const idle_fit fit = fit_idle_rows(usable(samples), {});
    for (const tone& each : fit.tones) {
        if (each.frequency != 0 &&
            each.amplitude.cwiseAbs2().maxCoeff() > hiding_tone * fit.noise) {
            d_lines.push_back(each.frequency);
        }
    }
    // The search removes DC by itself, but DC would bias the fit of a tone.
    if (!d_lines.empty()) {
        d_lines.insert(d_lines.begin(), 0);
    }
}

sample_map search_filter::run(const rows_view& samples)
{
    const sample_map blanked = d_front_end.blank(samples, d_unreported);
    if (d_lines.empty()) {
        return blanked;
    }
    d_filtered = blanked.unaryExpr(&usable_sample<float>);
    project_out(d_lines, d_length, d_filtered);
    return { d_filtered.data(), d_filtered.rows(), d_filtered.cols() };
}

matrix search_filter::usable(const rows& samples)
{
    const sample_map filtered = run(samples);
    matrix values(filtered.rows(), filtered.cols());
    for (Eigen::Index m = 0; m < values.cols(); ++m) {
        for (Eigen::Index n = 0; n < values.rows(); ++n) {
            values(n, m) = usable_sample<double>(filtered(n, m));
        }
    }
    return values;
}

} // namespace gr::jadce
