// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/ep/shared_iteration.h"

namespace gr::jadce {
namespace {

// Without phases, whole steps swing the norm of the estimate to and fro.
constexpr double magnitude_damping = 0.7;

// Of the tolerance, for the rounding in products. It jitters from one iteration to the
// next, and must not look like a step.
constexpr double rounding_share = 0.25;

} // namespace

shared_iteration::shared_iteration(const system_model& given,
                                   const solver_options& options,
                                   team& threads)
    : iterative_estimator(given, options),
      d_pilots((given.columns().looks_iid() ? make_amp_steps : make_vamp_steps)(
          model(), basis(), rounding_share * options.tolerance, threads)),
      d_receiver(make_observer(model(), basis())),
      d_prior(make_denoiser(model(), basis()))
{
}

void shared_iteration::start(const rows_view& received)
{
    d_receiver->load(received);
    d_pilots->restart();
}

double shared_iteration::iterate(double damping)
{
    damping = std::min(damping, model().receiver().hides_phase() ? magnitude_damping : 1);
    const belief& z = d_pilots->predict(x(), damping); // R1, R2
    d_y = &d_receiver->observe(z);                     // R3 to R6
    d_r = &d_pilots->gather(*d_y, damping);            // R7, R8
    d_prior->denoise(*d_r, x());                       // R9, R10
    return d_receiver->misfit(d_pilots->misfit());
}

} // namespace gr::jadce
