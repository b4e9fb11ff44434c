// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/ep/shared_ep.h"
#include "estimation/posterior/placement.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// Without phases, whole steps swing the norm of the estimate to and fro.
constexpr double magnitude_damping = 0.7;

// Of the tolerance, for the rounding in products. It jitters from one iteration to the
// next, and must not look like a step.
constexpr double rounding_share = 0.25;

} // namespace

shared_ep::shared_ep(const system_model& given,
                     const solver_options& options,
                     const working_basis& coordinates,
                     team& threads)
    : iterative_estimator(given, options, coordinates),
      d_pilots((given.columns().looks_iid() ? make_amp_steps : make_vamp_steps)(
          model(), basis(), rounding_share * options.tolerance, threads)),
      d_receiver(make_observer(model(), basis())),
      d_prior(make_denoiser(model(), basis()))
{
}

void shared_ep::start(const rows_view& received)
{
    d_receiver->load(received);
    d_pilots->restart();
}

double shared_ep::iterate(double damping)
{
    damping = std::min(damping, model().receiver().hides_phase() ? magnitude_damping : 1);
    const belief& z = d_pilots->predict(x(), damping); // R1, R2
    d_y = &d_receiver->observe(z);                     // R3 to R6
    d_r = &d_pilots->gather(*d_y, damping);            // R7, R8
    d_prior->denoise(*d_r, x());                       // R9, R10
    return d_receiver->misfit(d_pilots->misfit());
}

void shared_ep::report_residual(estimate_result& result, frame_evidence& evidence)
{
    const residual_rows residual = d_pilots->residual();
    result.residual =
        energies(residual.score).sum() / (model().length() * residual.curvature.trace());
    evidence.noise = d_r->covariance;
    if (options().learn) {
        planes sums;
        kernels::multiply_adjoint({ residual.score }, residual.score, sums);
        evidence.scatter = antenna_matrix::of(unpack(sums).conjugate() / model().length());
        evidence.curvature = residual.curvature;
        evidence.r = &d_r->mean;
        evidence.r_noise = d_r->covariance;
    }
}

void shared_ep::place_devices(estimate_result& result, frame_evidence& evidence)
{
    if (!model().columns().is_flat()) {
        const placement placed = place_in_cells(model().columns(), x().mean, x());
        x().error += sum_paths(model(), basis(), placed, x().mean);
        answer_with_paths(model(), basis(), placed, result, evidence);
        evidence.r = nullptr;
    }
}

// Takes the odds of activity once more, with each device's own noise.
void shared_ep::finish(const rows_view& /*received*/,
                       estimate_result& result,
                       frame_evidence& evidence)
{
    belief r{ {}, d_r->covariance };
    const vector& noise = evidence.noise_factors = d_pilots->gather_each(r.mean);
    if (noise.size() > 0) {
        // More noise is the same as a weaker device on a smaller scale.
        scale_rows(noise.array().rsqrt().cast<float>(), r.mean);
        working_basis scaled = basis();
        scaled.strength.array() /= noise.array();
        device_belief each;
        make_denoiser(model(), scaled)->denoise(r, each);
        x().log_odds = std::move(each.log_odds);
        x().activity = std::move(each.activity);
    }
    place_devices(result, evidence);
}

void shared_ep::finish_linearly(const rows_view& received,
                                estimate_result& result,
                                frame_evidence& evidence)
{
    evidence.r = nullptr;
    first_guess(model(), basis(), received, x());
    // With the delays unknown, it would gain next to nothing over zero.
    if (model().columns().is_flat()) {
        d_pilots->restart();
        denoise_linearly(
            model(),
            basis(),
            d_pilots->gather(d_receiver->observe(d_pilots->predict(x(), 1)), 1),
            x());
    }
    place_devices(result, evidence);
}

} // namespace gr::jadce
