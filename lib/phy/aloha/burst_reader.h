// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/aloha/pilot_check.h"
#include "phy/bursts/burst_decoder.h"
#include "phy/bursts/burst_detector.h"
#include "phy/bursts/burst_estimator.h"
#include "phy/bursts/phase_tracker.h"

namespace gr::jadce::aloha {

//! A burst in a stream. Its `device` is its pilot, and its `payload` includes the header.
struct stream_burst : burst {
    burst_place place;
    double unit = 0; //!< from the stream's samples to its own grid; 0 until the first turn
    planes held;     //!< its samples, as they are subtracted from the stream
    bool cancelled = false;
    Eigen::ArrayXf present; //!< see burst_grid
    bool shares_chirps = false;
    double noise = 0; //!< of an element in its last turn, in its own unit

    // For the schedule.
    double disturbance = 0; //!< that noise, as a power in the stream that would match it
    double seen_change = 0;
    double least_variance = 1;
    int idle = 0;

    double first_path() const { return static_cast<double>(place.start) + delay; }
    double stream_power() const { return power / (unit * unit); }
};

//! Gives one burst a turn of the turbo receiver, in its own window and at its own carrier.
class burst_reader
{
public:
    //! The map and the modem outlive this.
    burst_reader(const aloha_format& link,
                 const burst_map& map,
                 burst_modem& modem,
                 cancellation feedback);

    void
    start(stream_burst& one, const sighting& seen, const residual_stream& stream) const;
    //! Estimates, and unless it is a packet already, detects and decodes. Then cancels.
    //! Returns false, with the stream as it was, if its pilot's evidence is under `least`
    //! nats.
    bool turn(stream_burst& one, residual_stream& stream, double least);
    //! Measures its noise anew, and returns its evidence from the pilot alone.
    double review(stream_burst& one, const residual_stream& stream);
    //! Puts its samples back.
    void release(stream_burst& one, residual_stream& stream);

private:
    void load(stream_burst& one, const residual_stream& stream);
    void unload(stream_burst& one);
    void whiten(stream_burst& one);
    void acquire(stream_burst& one);
    void refit(stream_burst& one);
    void estimate(stream_burst& one);
    double own_evidence(stream_burst& one);
    void decode(stream_burst& one);

    const burst_map& d_map;
    burst_modem& d_modem;
    const cancellation d_feedback;
    burst_grid d_grid;
    burst_estimator d_estimator;
    phase_tracker d_tracker;
    matched_filter d_detector;
    burst_decoder d_decoder;
    std::vector<burst*> d_one;
    Eigen::ArrayXf d_weights;
    planes d_scratch;
};

} // namespace gr::jadce::aloha
