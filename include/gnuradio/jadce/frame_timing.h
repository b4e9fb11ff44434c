// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/jadce/system_model.h>
#include <gnuradio/jadce/timing_finding.h>
#include <gnuradio/jadce/timing_options.h>

namespace gr::jadce {

/*!
 * \brief Cuts the slots out of an endless stream of rows, by their beacon or by rx_time.
 *
 * Only whole slots come out, back to back: L rows each, or the samples of an OFDM slot. The
 * tag on the first row is a dictionary of `slot` (the frame's number, dropped ones
 * counted), `row` (in the input), `time` and `idle_power` (if known) and, with a beacon,
 * `carrier_offset`, `timing_offset`, `match` and `beacon_channel`.
 *
 * The message port `report` tells of each overflow (`event` "overflow", `row`, `missing`),
 * of lost frames (`event` "dropped", `slot`, `count`, `reason`) and of each new fault of
 * the front end (`event` "finding", `cause`, `text`, `corrected`).
 */
class JADCE_API frame_timing : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_timing>;

    //! \param model gives the length of a slot, the number of antennas and the paths
    static sptr make(const system_model& model,
                     const frame_format& format,
                     const timing_options& options = {});

    //! The whole slots found.
    virtual std::uint64_t frames() const = 0;
    //! The frames known to be lost.
    virtual std::uint64_t dropped() const = 0;
    //! The breaks in the stream that tags or the period have shown.
    virtual std::uint64_t overflows() const = 0;
    //! The last beacon's CFO, in cycles a sample.
    virtual double carrier_offset() const = 0;
    //! The faults of the front end so far, one for each cause.
    virtual std::vector<timing_finding> findings() const = 0;
};

} // namespace gr::jadce
