// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/team.h"
#include "estimation/posterior/beliefs.h"

namespace gr::jadce {

//! The score s of each row of Y, whose covariance a right model knows: it is `curvature`.
struct residual_rows {
    const planes& score;
    antenna_matrix curvature;
};

//! The steps through the pilots, Z = H X. A damping of 1 takes a whole step.
class pilot_steps
{
public:
    virtual ~pilot_steps() = default;

    //! Forgets the last frame, and lists all devices.
    virtual void restart() = 0;

    //! R1 and R2: what the devices say about Z, less what they heard from it.
    virtual const belief& predict(const device_belief& x, double damping) = 0;

    //! R7 and R8: each device's row in Gaussian noise, from an observation of Z.
    virtual const belief& gather(const belief& y, double damping) = 0;

    //! Whether devices may stay off the working set, and be taken for silent.
    virtual bool can_skip() const { return true; }
    //! Moves to another working set, after a gather().
    virtual void relist(const working_set& listed, const working_set_change& change) = 0;
    //! The last gather()'s answer, for the devices that are listed now.
    virtual const belief& gather_again() = 0;

    //! The energy by which the last prediction missed its observation.
    virtual double misfit() const = 0;

    virtual residual_rows residual() = 0;

    /*!
     * The last answer of gather(), without the average over devices: pilots of one norm may
     * still differ in how much of them lies in useful directions. Returns each device's
     * noise as a multiple of Q^r, or nothing if all are alike.
     */
    virtual vector gather_each(planes& /*r*/) { return {}; }
};

// The model, the basis and the threads outlive the steps. `rounding` is the squared error
// that a product may add to r, as a share of its noise.

//! The paper's AMP steps, with shared covariances. They hold only for pilots that look IID.
std::unique_ptr<pilot_steps> make_amp_steps(const system_model& model,
                                            const working_basis& basis,
                                            double rounding,
                                            team& threads);

//! The exact linear steps of VAMP, in the singular vectors of any pilots.
std::unique_ptr<pilot_steps> make_vamp_steps(const system_model& model,
                                             const working_basis& basis,
                                             double rounding,
                                             team& threads);

} // namespace gr::jadce
