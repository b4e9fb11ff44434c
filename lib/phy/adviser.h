// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "solver/frame_fit.h"
#include <optional>

namespace gr::jadce {

//! A frame and what a solver made of it.
struct solved_frame {
    const system_model& given;
    const system_model* learned; //!< null unless the solver learns
    const rows& received;
    const estimate_result& result;
    std::optional<double> idle_power; //!< of a sample near the frame, while nobody sent
};

/*!
 * \brief Names what is wrong with a stream of frames, and the setting that mends it.
 *
 * It adds the faults of a front end that only the pilots can show to those of the model.
 * The texts hold no figure of a frame, so that equal causes compare equal.
 */
class adviser
{
public:
    //! \param interrupted is polled during the few frames that are solved again
    explicit adviser(std::function<bool()> interrupted)
        : d_interrupted(std::move(interrupted))
    {
    }

    //! Empty if the frame shows nothing.
    std::string advise(const solved_frame& frame);

private:
    void try_mirror(const solved_frame& frame);

    std::function<bool()> d_interrupted;
    bool d_swapped = false;
    int d_wait = 0;  //!< suspect frames until the next trial
    int d_pause = 1; //!< and from that to the one after
};

} // namespace gr::jadce
