// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/findings.h"
#include "phy/sync/beacon_fit.h"
#include "phy/sync/stream_clock.h"
#include <string>
#include <utility>

namespace gr::jadce {

struct found_slot {
    std::int64_t number = 0;
    std::uint64_t row = 0; //!< of its first sample in the input
    std::optional<beacon_fit> beacon;
    rows samples;
    std::optional<double> idle_power; //!< of a sample while nobody sends
    finding_list findings;
};

//! A run of frames that were lost for one reason.
struct lost_frames {
    std::int64_t number = 0;
    std::int64_t count = 1;
    std::string reason;
};

struct slot_results {
    std::vector<found_slot> slots;
    std::vector<lost_frames> losses;
    std::vector<std::uint64_t>
        breaks; //!< that no tag marked: a sample vector soon after each
    //! Those of no single slot, each with the number of slots that came before it.
    std::vector<std::pair<std::size_t, timing_finding>> findings;

    void note(timing_finding finding)
    {
        findings.emplace_back(slots.size(), std::move(finding));
    }
};

//! Cuts whole slots out of a stream, whatever pieces the stream comes in.
class slot_finder
{
public:
    slot_finder() = default;
    slot_finder(const slot_finder&) = delete;
    slot_finder(slot_finder&&) = delete;
    slot_finder& operator=(const slot_finder&) = delete;
    slot_finder& operator=(slot_finder&&) = delete;
    virtual ~slot_finder() = default;

    virtual void push(const std::complex<float>* samples, int count) = 0;
    //! The next sample vector does not follow the last one, or is the first and has a time.
    virtual void jump(const stream_break& where) = 0;
    //! No more sample vectors will come.
    virtual void finish() = 0;
    //! No slot that is still to come starts before this input sample vector.
    virtual std::uint64_t oldest_row() const = 0;

    //! What has been settled since the last call.
    slot_results take() { return std::exchange(d_results, {}); }

protected:
    slot_results& results() { return d_results; }

private:
    slot_results d_results;
};

} // namespace gr::jadce
