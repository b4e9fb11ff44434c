// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/front_end/findings.h"
#include <cmath>
#include <functional>
#include <optional>

namespace gr::jadce {

//! Where a frame's power went, in any one unit.
struct energy_account {
    double power = 0;
    double left = 0;           //!< once all results are subtracted
    double ceiling = HUGE_VAL; //!< which noise alone does not pass
    //! Of the power. Real transmitters leave 1% of a frame unexplained at any SNR, and one
    //! device in eight that is missed leaves more than this.
    double usual_share = 0.1;

    //! Whether more is left than noise and the flaws of real transmitters explain.
    bool is_open() const;
};

//! The least that recent frames have left, for a receiver that has no idle samples.
class noise_floor
{
public:
    void add(double left);
    //! Or 0 before the first frame.
    double level() const { return d_level; }

private:
    double d_level = 0;
};

//! What a receiver made of a frame.
struct frame_outcome {
    bool heard = false; //!< it has results that I and Q in the wrong order would not give
    bool doubtful = false;    //!< it looks like a misfit, even if its power is explained
    bool unexplained = false; //!< see energy_account
};

/*!
 * \brief Says why a receiver's frames hold power that no result explains.
 *
 * Swapped I and Q are proven by solving a frame's mirror image. That is tried on doubtful
 * frames, and on empty ones until something has been heard, at pauses that double. Other
 * causes are listed, the likeliest first. The texts hold no figure of a frame, so that
 * equal causes compare equal.
 */
class adviser
{
public:
    struct receiver {
        const char* frames; //!< its word for them
        const char* checks; //!< its settings, in the order in which to check them
        int trial_cost = 1; //!< of solving a mirror image, in frames
    };

    explicit adviser(const receiver& about);

    /*!
     * \param seen        by the front end in this frame
     * \param mirror_fits solves the mirror image, and tells whether that explains more
     */
    std::optional<timing_finding> advise(const frame_outcome& outcome,
                                         const finding_list& seen,
                                         const std::function<bool()>& mirror_fits);

private:
    struct backoff {
        bool is_due();

        int longest;
        int wait = 0;  //!< frames until the next trial
        int pause = 1; //!< and from that to the one after
    };

    receiver d_about;
    bool d_swapped = false;
    bool d_has_heard = false;
    backoff d_on_doubtful;
    backoff d_on_empty;
};

} // namespace gr::jadce
