// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/line_tracker.h"
#include "dsp/convolution.h"
#include <algorithm>

namespace gr::jadce {
namespace {

// A line gains so much in each stretch that has it, and loses 1 in any other, where a burst
// may hide it. So it is named after eight stretches.
constexpr int line_step = 2;
constexpr int steady_line = 16;
// Of a line. Less is no noise but the rounding of floats, in a stream that was computed.
constexpr double float_residue = 1e-12;

} // namespace

void line_tracker::add(const std::vector<spectral_line>& removed,
                       double noise,
                       double step,
                       finding_list& found)
{
    for (const spectral_line& line : removed) {
        const double frequency = aliased(line.frequency);
        auto own = std::find_if(d_tracks.begin(), d_tracks.end(), [&](const track& each) {
            return std::abs(each.frequency - frequency) * d_length < 1;
        });
        if (own == d_tracks.end()) {
            own = d_tracks.insert(own, { frequency });
        }
        if (!std::exchange(own->seen, true)) {
            own->frequency = frequency;
            own->evidence = std::min(own->evidence + line_step, 2 * steady_line);
            if (own->evidence >= steady_line && noise > float_residue * line.power) {
                note(found,
                     tone_finding(
                         frequency / step, line.power / noise, d_length * step, true));
            }
        }
    }
    for (track& each : d_tracks) {
        each.evidence -= std::exchange(each.seen, false) ? 0 : 1;
    }
    d_tracks.erase(std::remove_if(d_tracks.begin(),
                                  d_tracks.end(),
                                  [](const track& each) { return each.evidence <= 0; }),
                   d_tracks.end());
}

} // namespace gr::jadce
