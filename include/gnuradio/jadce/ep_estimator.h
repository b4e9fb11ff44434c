// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/ep_solver.h>
#include <gnuradio/jadce/model_block.h>

namespace gr::jadce {

/*!
 * \brief Runs an ep_solver on each frame of L rows.
 *
 * Output 0 has the N estimated rows, and the optional output 1 has N probabilities of
 * activity. The message port `report` has a dictionary for each frame: frame, offset,
 * status, active, iterations, nmse, error and residual. A broken frame gives no rows, and
 * a report with the status "dropped" and a reason.
 */
class JADCE_API ep_estimator : virtual public model_block
{
public:
    using sptr = std::shared_ptr<ep_estimator>;

    /*!
     * \param options   `threads` work on frames side by side, or share one frame when it
     *                  is alone or the solver is learning. The output is the same.
     * \param frame_tag the key of the tag that starts a frame; empty if frames are back to
     *                  back
     */
    static sptr make(const system_model& model,
                     const solver_options& options = {},
                     const std::string& frame_tag = "");

    //! Detects by probability from now on.
    virtual void set_threshold(double threshold) = 0;
    //! Detects by false-alarm rate from now on; 0 returns to the threshold.
    virtual void set_false_alarm_rate(double rate) = 0;

    //! What has been learned up to the last frame. Without learning it is model().
    virtual system_model learned_model() const = 0;
};

} // namespace gr::jadce
