// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/timing_finding.h>
#include <algorithm>
#include <mutex>
#include <utility>
#include <vector>

namespace gr::jadce {

//! Counts findings by their cause, for any thread to read.
class finding_log
{
public:
    //! Returns true if it is news: the first of its cause, or the first for a long time.
    bool add(const timing_finding& finding, std::uint64_t frame)
    {
        // A fault near its threshold comes and goes, and must not fill the log.
        constexpr std::uint64_t quiet_frames = 1000;
        const std::lock_guard lock(d_mutex);
        const auto known =
            std::find_if(d_findings.begin(), d_findings.end(), [&](const auto& each) {
                return each.cause == finding.cause;
            });
        if (known == d_findings.end()) {
            d_findings.push_back(finding);
            d_frames.push_back(frame);
            return true;
        }
        known->text = finding.text;
        ++known->count;
        return frame - std::exchange(d_frames[known - d_findings.begin()], frame) >
               quiet_frames;
    }

    std::vector<timing_finding> all() const
    {
        const std::lock_guard lock(d_mutex);
        return d_findings;
    }

    void clear()
    {
        const std::lock_guard lock(d_mutex);
        d_findings.clear();
        d_frames.clear();
    }

private:
    mutable std::mutex d_mutex;
    std::vector<timing_finding> d_findings;
    std::vector<std::uint64_t> d_frames; //!< at which each was last seen
};

} // namespace gr::jadce
