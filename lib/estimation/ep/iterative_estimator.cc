// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/ep/iterative_estimator.h"
#include "base/interrupt.h"
#include "estimation/ep/skip_plan.h"
#include "estimation/ep/spectral_start.h"
#include "estimation/posterior/placement.h"
#include "linalg/linear_algebra.h"
#include <numeric>

namespace gr::jadce {
namespace {

// Damping, tuned on the sweep of random models in
// tests/python/estimation/test_robustness.py. A turn is the share of the last step that
// this one repeats; it is negative if it goes back.
constexpr double oscillating_turn = -0.6;
constexpr double steady_turn = 0.3;
constexpr double damping_fall = 0.7;
constexpr double damping_recovery =
    1.15; // slower than the fall, or the two would alternate
constexpr double least_damping = 0.3;

// Stopping. At the default tolerance of 1e-5, the first leaves a way to go of 0.3% of the
// error (0.01 dB), and the second lets the error still move by a tenth.
constexpr double step_over_error = 300;
constexpr double error_change_over_root = 30;
// With propagation EP only proposes. Its cells jitter long after the set has settled, and
// in five scenes of the manual a thousand times the tolerance lost under 0.05 dB. A
// ADC needs EP at rest, as the support search takes its observation from there.
constexpr double proposal_slack = 300;
constexpr double slowest_rate =
    0.9; // of approach: a slower one is noise in the measurement

// Divergence. In that sweep, healthy runs have made their large steps long before this.
constexpr int iterations_to_settle = 20;
constexpr double restless_step = 0.01;  // squared, over the power of X
constexpr double wild_step = 0.1;       // likewise
constexpr double exploded_misfit = 1e4; // over that of the first iteration

//! Follows the steps of the estimate, in units of the noise.
class step_watch
{
public:
    explicit step_watch(double error) : d_error(error) {}

    double damping() const { return d_damping; }

    void record(const kernels::movement& step, double error)
    {
        if (d_steps >= 2 && d_change > 0) {
            // A step that undoes the one before is an oscillation.
            const double turn = step.overlap / d_change;
            if (turn < oscillating_turn || (turn < 0 && step.change > d_change)) {
                d_damping = std::max(least_damping, damping_fall * d_damping);
            } else if (turn > steady_turn) {
                d_damping = std::min(1.0, damping_recovery * d_damping);
            }
            d_rate = std::min(slowest_rate, std::pow(step.change / d_older_change, 0.25));
        }
        d_error_change = std::abs(error - d_error);
        d_older_change = d_change;
        d_change = step.change;
        d_energy = step.energy;
        d_error = error;
        d_steps++;
    }

    //! Adds to the last step a part that is orthogonal to it.
    void amend(const kernels::movement& more)
    {
        d_change += more.change;
        d_energy = more.energy;
    }

    //! The last step, against the power that the estimate gives X.
    double unrest() const { return d_change / (d_energy + d_error + 1e-9); }

    bool settled(double tolerance) const
    {
        // At a high SNR, or on a slow approach, a step that is small beside the estimate
        // can leave a way to go that is large beside its error.
        const double scale =
            std::min(d_energy, step_over_error * d_error * std::pow(1 - d_rate, 2));
        const double rounding = 1e-9 + 1e-12 * d_energy;
        return tolerance > 0 && d_change <= std::max(tolerance * scale, rounding) &&
               d_error_change <=
                   std::max(error_change_over_root * std::sqrt(tolerance) * d_error,
                            1e3 * rounding);
    }

private:
    int d_steps = 0;
    double d_damping = 1;
    double d_rate = 0;
    double d_change = 0;
    double d_older_change = 0;
    double d_energy = 0;
    double d_error;
    double d_error_change = 0;
};

} // namespace

iterative_estimator::iterative_estimator(system_model model,
                                         solver_options options,
                                         working_basis basis)
    : d_model(std::move(model)),
      d_options(std::move(options)),
      d_basis(std::move(basis)),
      d_weights(d_basis.weights / d_basis.weights.sum())
{
}

bool iterative_estimator::had_time(const estimate_result& result) const
{
    return result.iterations >= iterations_to_settle;
}

bool iterative_estimator::is_astray() const { return d_unrest > wild_step; }

void iterative_estimator::change_working_set(working_set listed)
{
    const working_set_change change(d_model.columns(), d_x.listed, listed);
    change.apply(d_last, d_scratch);
    change.apply(d_step, d_scratch);
    change.apply(d_x.audible);
    d_x.listed = std::move(listed);
    relist(change);
}

kernels::movement iterative_estimator::look_at_everyone()
{
    change_working_set({});
    weigh_again();
    return kernels::track(d_x.mean, d_weights.data(), d_last, d_step);
}

void iterative_estimator::record_history(estimate_result& result)
{
    const grid_columns& book = d_model.columns();
    const working_set_change to_all(book, d_x.listed, {});
    planes mean = d_x.mean;
    to_all.apply(mean, d_scratch);
    if (!book.is_flat()) {
        sum_paths(d_model, d_basis, place_in_cells(book, mean, d_x), mean);
    }
    to_user_rows(d_basis, mean, d_scratch, result.history.emplace_back());
}

int iterative_estimator::run(const rows_view& received, int most, estimate_result& result)
{
    first_guess(d_model, d_basis, received, d_x);
    start(received);
    d_last = d_x.mean;
    d_step.zero(d_last.rows(), d_last.cols());
    result.history.clear();
    result.status = solver_status::max_iterations;

    const double per_error = d_basis.energies.mean() / d_basis.weights.sum();
    const double noise_misfit = d_model.length() * d_model.antennas();
    step_watch watch(per_error * d_x.error);
    const double slack =
        d_model.columns().is_flat() || !d_basis.linear ? 1 : proposal_slack;
    double first_misfit = 0;
    double least_unrest = HUGE_VAL;
    int best = 1;
    skip_plan skipping(d_model.devices(), d_options.tolerance);
    for (int done = 1; done <= most; done++) {
        allow_interrupt();
        const double misfit = iterate(watch.damping()) + noise_misfit;
        result.iterations = done;
        first_misfit = done == 1 ? misfit : first_misfit;
        const kernels::movement step =
            kernels::track(d_x.mean, d_weights.data(), d_last, d_step);
        if (!std::isfinite(step.energy + d_x.error) ||
            !(misfit < exploded_misfit * first_misfit)) {
            result.status = solver_status::diverged;
            return best;
        }
        watch.record(step, per_error * d_x.error);
        const bool ending = done == most || watch.settled(slack * d_options.tolerance);
        if (!d_x.listed.is_everyone() &&
            (ending || !can_skip() || skipping.is_look_due())) {
            watch.amend(look_at_everyone());
            skipping.note_look();
        }
        if (d_options.history) {
            record_history(result);
        }
        d_unrest = watch.unrest();
        d_at_rest = watch.settled(slack * solver_options().tolerance);
        // The first step is small only because the prior's error is large.
        if (done > 1 && d_unrest < least_unrest) {
            least_unrest = d_unrest;
            best = done;
        }
        if (watch.settled(slack * d_options.tolerance)) {
            result.status = solver_status::converged;
            return best;
        }
        if (std::optional<working_set> fewer = skipping.next_working_set(d_x);
            fewer && done < most && can_skip()) {
            change_working_set(std::move(*fewer));
            d_x.mean = d_last;
        }
    }
    if (most >= iterations_to_settle && d_unrest > restless_step) {
        result.status = solver_status::diverged;
    }
    return best;
}

void iterative_estimator::settle(const rows_view& received, estimate_result& result)
{
    const int best = run(received, d_options.max_iterations, result);
    if (result.status == solver_status::diverged) {
        // Divergence is rare, so the best iterate is computed again rather than kept.
        estimate_result again;
        run(received, best, again);
        d_unrest = best > 1 ? d_unrest : 1;
    }
}

void iterative_estimator::estimate(const rows_view& received,
                                   estimate_result& result,
                                   frame_evidence& evidence)
{
    settle(received, result);
    finish(received, result, evidence);
    answer_with_belief(d_basis, d_x, d_scratch, result, evidence);
}

void first_guess(const system_model& model,
                 const working_basis& basis,
                 const rows_view& received,
                 device_belief& x)
{
    x.listed = {};
    x.mean.zero(model.columns().rows(), model.antennas());
    x.covariance = basis.prior_covariance;
    x.audible.clear();
    x.error = basis.power - basis.unheard_power;
    if (model.receiver().hides_phase()) {
        const first_belief start = spectral_start(model, received);
        pack(transform_rows(basis.to.full(),
                            basis.energies.cwiseSqrt().asDiagonal() * start.mean),
             x.mean);
        x.covariance = start.variance * x.covariance;
        x.audible.resize(model.devices());
        std::iota(x.audible.begin(), x.audible.end(), 0);
    }
}

} // namespace gr::jadce
