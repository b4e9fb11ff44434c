// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/covariance/power_descent.h"
#include "estimation/ep/crowding.h"
#include "estimation/ep/denoiser.h"
#include "estimation/ep/shared_iteration.h"
#include "estimation/methods.h"
#include "estimation/support/exact_finish.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// At the default tolerance, the descent ends when 2.5% of the probability still moves.
// Going on to 0.3% gained at most 0.1 dB, in twice the time.
constexpr double descent_slack = 8;

// The support search takes an ADC as EP last saw it. In the sweep of random models, that
// view only confirms EP's own mistakes on fewer rows than this, or in a few directions that
// are full.
constexpr int rows_for_a_converter = 8;

// An ADC's cells flatly contradict the estimate. Mere extra noise cannot look like
// that, as the VAMP steps allow for it.
constexpr double contradicting_residual = 100;
// Deviations of the residual that make it worth asking whether devices are out of step.
constexpr double suspicious_residual = 4;

//! Follows the iteration with whatever the frame needs: nothing, the support search, the
//! descent in overload, or a linear answer.
class shared_ep final : public shared_iteration
{
public:
    shared_ep(const system_model& given, const solver_options& options, team& threads)
        : shared_iteration(given, options, threads), d_threads(threads)
    {
    }

private:
    void finish(const rows_view& received,
                estimate_result& result,
                frame_evidence& evidence) override
    {
        report_residual(result, evidence);
        const bool contradicted = !basis().linear && !model().columns().looks_iid() &&
                                  !options().learn &&
                                  result.residual > contradicting_residual;
        const bool lost =
            contradicted || (result.status == solver_status::diverged && is_astray());
        const crowding load = measure_crowding();
        if (is_overloaded(load)) {
            relieve_overload(false, result, evidence);
            return;
        }
        const bool afresh =
            lost || load.few_directions || model().length() < rows_for_a_converter;
        if (is_in_doubt(result, lost, load) && std::isfinite(result.residual + x().error) &&
            finish_exactly(afresh ? converter().observe_afresh(model(), basis())
                                  : last_observation(),
                           !lost && at_rest(),
                           result,
                           evidence)) {
            return;
        }
        // In a handful of directions, EP settles on one of many sets that fit, which on
        // average is worse than none.
        if (lost || load.few_directions) {
            result.status = lost || !load.blurred ? solver_status::diverged : result.status;
            evidence.r = nullptr;
            answer_linearly(received);
        } else {
            // On full pilots a few undecided devices keep EP restless, though not wrong.
            if (load.full && result.status == solver_status::diverged &&
                result.iterations == options().max_iterations) {
                result.status = solver_status::max_iterations;
            }
            evidence.noise_factors = weigh_each_device();
            result.out_of_range = find_binding_limit(result.residual);
        }
        if (!model().columns().is_flat()) {
            const auto devices = place_in_cells(
                model().columns(), x().mean, x().activity, x().cells, x().log_shares);
            x().error += sum_paths(model(), basis(), devices, x().mean);
            answer_with_places(model(), basis(), devices, result, evidence);
            evidence.r = nullptr;
        }
    }

    void report_residual(estimate_result& result, frame_evidence& evidence)
    {
        const residual_rows residual = pilots().residual();
        result.residual = energies(residual.score).sum() /
                          (model().length() * residual.curvature.trace());
        evidence.noise = last_gathered().covariance;
        if (options().learn) {
            planes sums;
            kernels::multiply_adjoint({ residual.score }, residual.score, sums);
            evidence.scatter =
                antenna_matrix::of(unpack(sums).conjugate() / model().length());
            evidence.curvature = residual.curvature;
            evidence.r = &last_gathered().mean;
            evidence.r_noise = last_gathered().covariance;
        }
    }

    bool can_be_exact() const
    {
        return model().prior().is_gaussian() && !model().receiver().hides_phase();
    }

    crowding measure_crowding() { return { model(), basis(), count_active() }; }

    double count_active()
    {
        return Eigen::VectorXf::Map(x().activity.data(), model().devices()).sum();
    }

    //! Whether the covariance across the antennas tells more than EP can.
    bool is_overloaded(const crowding& load) const
    {
        return load.many_modes && !load.few_directions && can_be_exact() &&
               model().columns().is_flat() && options().method != "ep";
    }

    bool answer_at_once(const rows_view& received,
                        estimate_result& result,
                        frame_evidence& evidence) override
    {
        if (!is_overloaded({ model(), basis(), model().prior().activity().sum() })) {
            return false;
        }
        converter().load(received);
        return relieve_overload(true, result, evidence);
    }

    //! If it is the `first` to see the frame, it leaves one that is far from full to EP,
    //! which hears devices under the descent's floor.
    bool relieve_overload(bool first, estimate_result& result, frame_evidence& evidence)
    {
        const belief& y = converter().observe_afresh(model(), basis());
        const covariance_frame frame(model(), basis(), y);
        power_descent descent(model(), basis(), frame);
        result.status = solver_status::max_iterations;
        for (int done = 1;
             done <= options().max_iterations && result.status != solver_status::converged;
             done++) {
            if (descent.sweep() < descent_slack * std::sqrt(options().tolerance)) {
                result.status = solver_status::converged;
            }
            result.iterations = first ? done : result.iterations;
            if (first && options().history) {
                planes scratch;
                frame.conclude(descent.powers(), x(), result, evidence);
                to_user_rows(basis(), x().mean, scratch, result.history.emplace_back());
            }
        }
        x().log_odds = descent.log_odds();
        x().update_activity();
        if (first && !measure_crowding().full) {
            return false;
        }
        // Of devices that sound alike, the descent picks one, where the support search
        // shares out.
        if (!has_rivals() || !finish_exactly(y, true, result, evidence)) {
            frame.conclude(descent.powers(),
                           x(),
                           result,
                           evidence,
                           options().learn ? &d_sightings : nullptr);
            evidence.p_values = descent.p_values();
        }
        return true;
    }

    bool finish_exactly(const belief& y,
                        bool trusted,
                        estimate_result& result,
                        frame_evidence& evidence)
    {
        if (!d_exact) {
            d_exact.emplace(model(), basis(), options().learn, d_threads);
        }
        return d_exact->run(y, trusted, x(), result, evidence);
    }

    //! Whether EP may be wrong, and the support search can do better.
    bool is_in_doubt(const estimate_result& result, bool lost, const crowding& load)
    {
        if (!can_be_exact()) {
            return false;
        }
        const bool flat = model().columns().is_flat();
        if (flat && options().method == "ep" && load.full && !load.few_directions) {
            return false;
        }
        if (lost || load.blurred) {
            return lost;
        }
        // On full pilots with few modes, and on large random ones, EP is slow near its
        // limit but not wrong. A search there ends on one of countless sets that fit.
        if (load.full) {
            return load.many_modes || (flat && has_rivals());
        }
        const bool restless =
            had_time(result) && !at_rest() && !model().columns().looks_iid();
        return !flat || restless || result.status == solver_status::diverged ||
               has_rivals();
    }

    bool has_rivals()
    {
        constexpr float possible = 0.01F;
        for (int n = 0; n < model().devices(); n++) {
            if (x().activity[n] > possible && model().columns().is_coherent(n)) {
                return true;
            }
        }
        return false;
    }

    //! A learner takes devices that are out of step for noise, so its residual shows
    //! nothing.
    std::string find_binding_limit(double residual)
    {
        const double chance = 1 / std::sqrt(model().length() * model().antennas());
        const bool suspicious =
            options().learn || residual > 1 + suspicious_residual * chance;
        return suspicious && can_be_exact() && model().columns().is_flat() &&
                       model().field() == number_field::complex
                   ? binding_limit(model(), basis(), last_observation(), x())
                   : "";
    }

    //! Takes the odds of activity once more, with each device's own noise, and returns
    //! that as a multiple of Q^r.
    vector weigh_each_device()
    {
        belief r{ {}, last_gathered().covariance };
        vector noise = pilots().gather_each(r.mean);
        if (noise.size() == 0) {
            return noise;
        }
        // More noise is the same as a weaker device on a smaller scale.
        scale_rows(noise.array().rsqrt().cast<float>(), r.mean);
        working_basis scaled = basis();
        scaled.strength.array() /= noise.array();
        device_belief each;
        make_denoiser(model(), scaled)->denoise(r, each);
        x().log_odds = std::move(each.log_odds);
        x().activity = std::move(each.activity);
        return noise;
    }

    //! The linear MMSE estimate of the channels, which needs no iteration to settle.
    void answer_linearly(const rows_view& received)
    {
        first_guess(model(), basis(), received, x());
        if (!model().columns().is_flat()) {
            return; // with the delays unknown, it would gain next to nothing over zero
        }
        pilots().restart();
        denoise_linearly(model(),
                         basis(),
                         pilots().gather(converter().observe(pilots().predict(x(), 1)), 1),
                         x());
    }

    team& d_threads;
    std::optional<exact_finish> d_exact;
    planes d_sightings;
};

} // namespace

std::unique_ptr<estimator>
make_shared_ep(const system_model& model, const solver_options& options, team& threads)
{
    return std::make_unique<shared_ep>(model, options, threads);
}

} // namespace gr::jadce
