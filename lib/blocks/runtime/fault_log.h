// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/pmt_dict.h"
#include "phy/front_end/findings.h"
#include <functional>
#include <map>
#include <mutex>

namespace gr::jadce {

//! Counts a block's findings by their cause, for any thread to read, and logs the new ones.
class fault_log
{
public:
    explicit fault_log(std::function<void(const std::string&)> warn)
        : d_warn(std::move(warn))
    {
    }

    //! Returns true if it is news: the first of its cause, or the first for a long time.
    bool add(const timing_finding& finding, std::uint64_t frame);
    //! Adds those of one frame, and gives its report the keys `findings` and `advice`.
    void add(const finding_list& found,
             const std::string& advice,
             std::uint64_t frame,
             pmt_dict& report);

    finding_list all() const;
    void clear();

    //! A report of its own for a finding.
    static pmt_dict event_of(const timing_finding& finding);

private:
    std::function<void(const std::string&)> d_warn;
    mutable std::mutex d_mutex;
    finding_list d_findings;
    std::map<std::string, std::uint64_t> d_frames; //!< at which each cause was last seen
};

} // namespace gr::jadce
