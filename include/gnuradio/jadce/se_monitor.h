// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/model_block.h>
#include <gnuradio/jadce/monitor_results.h>

namespace gr::jadce {

/*!
 * \brief Sets what an ep_estimator achieves beside what state evolution predicts.
 *
 * The inputs are the estimator's two outputs and, optionally, the true rows. The optional
 * outputs are the observed and the predicted NMSE in dB, one float a frame. The message
 * port `report` has a dictionary for each frame, and `alarm` one whenever the alarm rises
 * or clears.
 *
 * The prediction is for the monitor's own model, or for the learned one behind an estimator
 * that learns, and for the estimator's threshold and iteration limit.
 */
class JADCE_API se_monitor : virtual public model_block
{
public:
    using sptr = std::shared_ptr<se_monitor>;

    static sptr make(const system_model& model);

    //! Over the frames since the block was made, or since reset().
    virtual monitor_totals totals() const = 0;
    //! For the present settings. After a change it waits for the analysis to finish.
    virtual monitor_prediction prediction() const = 0;
    //! Clears the totals. An alarm stays up until the frames clear it.
    virtual void reset() = 0;
};

} // namespace gr::jadce
