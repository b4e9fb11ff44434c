// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <string>

namespace gr::jadce {

// Evidence is in standard deviations. No frame counts for more than the step, so that an
// alarm takes at least eight frames, however wild a single one is.
constexpr double evidence_step = 2;
constexpr double evidence_for_alarm = 16;

//! A cumulative sum (CUSUM) on a text that some frames carry and chance hardly ever gives.
struct recurrence {
    void add(const std::string& seen)
    {
        // With few devices, only some frames show a fault. One in five raises the alarm.
        constexpr double cusum_drift = 0.4;
        evidence = std::clamp(evidence + (seen.empty() ? -cusum_drift : evidence_step),
                              0.0,
                              evidence_for_alarm);
        if (!seen.empty()) {
            // Boyer and Moore's majority vote, with a short memory.
            lead =
                std::min(lead + (seen == text ? evidence_step : -evidence_step), evidence);
            if (lead <= 0) {
                text = seen;
                lead = evidence_step;
            }
        }
    }

    //! Half of the evidence for an alarm is enough to name a cause.
    bool is_likely() const { return evidence >= evidence_for_alarm / 2; }

    double evidence = 0;
    std::string text; //!< the one that has most of the evidence
    double lead = 0;
};

} // namespace gr::jadce
