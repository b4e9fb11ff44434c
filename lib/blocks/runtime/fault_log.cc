// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/runtime/fault_log.h"
#include <utility>

namespace gr::jadce {

bool fault_log::add(const timing_finding& finding, std::uint64_t frame)
{
    // A fault near its threshold comes and goes, and must not fill the log.
    constexpr std::uint64_t quiet_frames = 1000;
    std::unique_lock lock(d_mutex);
    tally(d_findings, finding);
    const auto [last, is_first] = d_frames.emplace(finding.cause, frame);
    const bool is_news =
        frame - std::exchange(last->second, frame) > quiet_frames || is_first;
    lock.unlock();
    if (is_news) {
        d_warn(finding.text);
    }
    return is_news;
}

void fault_log::add(const finding_list& found,
                    const std::string& advice,
                    std::uint64_t frame,
                    pmt_dict& report)
{
    const pmt::pmt_t causes = pmt::make_vector(found.size(), pmt::PMT_NIL);
    for (std::size_t n = 0; n < found.size(); ++n) {
        add(found[n], frame);
        pmt::vector_set(causes, n, pmt::intern(found[n].cause));
    }
    if (!found.empty()) {
        report.set("findings", pmt::to_tuple(causes));
    }
    if (!advice.empty()) {
        report.set_text("advice", advice);
    }
}

finding_list fault_log::all() const
{
    const std::lock_guard lock(d_mutex);
    return d_findings;
}

void fault_log::clear()
{
    const std::lock_guard lock(d_mutex);
    d_findings.clear();
    d_frames.clear();
}

pmt_dict fault_log::event_of(const timing_finding& finding)
{
    return pmt_dict()
        .set_text("event", "finding")
        .set_text("cause", finding.cause)
        .set_text("text", finding.text)
        .set_flag("corrected", finding.corrected);
}

} // namespace gr::jadce
