// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/adviser.h"
#include "solver/frame_fit.h"
#include <deque>

namespace gr::jadce {

//! A frame and what a solver made of it.
struct solved_frame {
    const system_model& given;
    const system_model* learned; //!< null unless the solver learns
    const rows& received;
    const estimate_result& result;
    std::optional<double> idle_power; //!< of a sample near the frame, while nobody sent
};

//! The adviser of the pilot estimator. It adds the faults that only the pilots can show to
//! those of the model.
class pilot_adviser
{
public:
    //! \param interrupted is polled during the few frames that are solved again
    explicit pilot_adviser(std::function<bool()> interrupted);

    //! Empty if the frame shows nothing.
    std::string advise(const solved_frame& frame);

private:
    bool has_unsteady_noise(const system_model& learned, double left);
    bool mirror_fits(const solved_frame& frame);

    std::function<bool()> d_interrupted;
    adviser d_adviser;
    std::deque<double> d_left; //!< the log of the power left in each of the last frames
};

} // namespace gr::jadce
