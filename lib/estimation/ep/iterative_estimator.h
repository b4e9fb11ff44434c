// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/beliefs.h"
#include "estimation/posterior/estimator.h"
#include "kernels/columns.h"

namespace gr::jadce {

//! The loop round an EP iteration: when to damp, whom to skip, when to stop, and what to do
//! on divergence.
class iterative_estimator : public estimator
{
public:
    void estimate(const rows_view& received,
                  estimate_result& result,
                  frame_evidence& evidence) final;

    //! The iterations alone. Sets the status, their number and their history.
    void settle(const rows_view& received, estimate_result& result);
    device_belief& x() { return d_x; }
    //! Whether the last step was within the default tolerance, whatever the user asked for.
    bool at_rest() const { return d_at_rest; }
    //! Whether a healthy run would be at rest by now.
    bool had_time(const estimate_result& result) const;
    //! Whether x() is far from any fixed point. It may then be much worse than zero.
    bool is_astray() const;

protected:
    iterative_estimator(system_model model, solver_options options, working_basis basis);

    //! Prepares a frame. x() holds the first guess.
    virtual void start(const rows_view& received) = 0;
    //! Updates x(), and returns how badly the x() before it fitted the frame.
    virtual double iterate(double damping) = 0;
    //! Whether x() may list fewer than all devices. If it ever may, the next two are
    //! needed.
    virtual bool can_skip() const { return false; }
    //! Follows x() to the working set that it lists now.
    virtual void relist(const working_set_change& /*change*/) {}
    //! Repeats the last iteration's update of x(), for the devices that it lists now.
    virtual void weigh_again() {}
    //! Adds what only the method knows. It leaves in x() one row for each device.
    virtual void finish(const rows_view& received,
                        estimate_result& result,
                        frame_evidence& evidence) = 0;

    const system_model& model() const { return d_model; }
    const solver_options& options() const { return d_options; }
    const working_basis& basis() const { return d_basis; }

private:
    //! Moves all but the posterior itself.
    void change_working_set(working_set listed);
    //! Lists all devices again, and returns the step that this adds to the last.
    kernels::movement look_at_everyone();
    void record_history(estimate_result& result);

    //! Returns the iteration that came nearest to a fixed point.
    int run(const rows_view& received, int most, estimate_result& result);

    system_model d_model;
    solver_options d_options;
    working_basis d_basis;
    vector d_weights; //!< of the modes in a step
    device_belief d_x;
    bool d_at_rest = false;
    double d_unrest = 1;
    planes d_last;
    planes d_step;
    planes d_scratch;
};

//! The belief before the first iteration: the prior's, or a spectral start.
void first_guess(const system_model& model,
                 const working_basis& basis,
                 const rows_view& received,
                 device_belief& x);

} // namespace gr::jadce
