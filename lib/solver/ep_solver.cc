// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "base/denormals.h"
#include "base/log_odds.h"
#include "estimation/learning/learner.h"
#include "estimation/posterior/beliefs.h"
#include "estimation/router.h"
#include "model/whitening.h"
#include "reference/baselines.h"
#include "solver/advice.h"
#include "solver/cfar_threshold.h"
#include "solver/frame_fit.h"
#include <gnuradio/jadce/interruptible.h>

namespace gr::jadce {
namespace {

constexpr int most_learning_passes = 12;

bool is_shared_ep(const solver_options& options)
{
    return options.method == "auto" || options.method == "ep";
}

const solver_options& checked_options(const solver_options& options)
{
    const auto method_is_wrong_for = [&](const char* option, const char* needed) {
        refuse("method is \"", options.method, "\": ", option, " needs ", needed);
    };
    if (options.max_iterations < 1) {
        refuse("max_iterations is ", options.max_iterations, ": it must be at least 1");
    }
    if (!(options.tolerance >= 0 && std::isfinite(options.tolerance))) {
        refuse("tolerance is ", options.tolerance, ": it must be finite, and 0 or more");
    }
    if (options.threads < 1 || options.threads > most_threads) {
        refuse("threads is ", options.threads, ": it must be from 1 to ", most_threads);
    }
    if (!(options.forgetting >= 0 && options.forgetting <= 1)) {
        refuse("forgetting is ", options.forgetting, ": it must be from 0 to 1");
    }
    check_detection(options.threshold, options.false_alarm_rate);
    if (options.learn && !is_shared_ep(options)) {
        method_is_wrong_for("learn", R"("auto" or "ep")");
    }
    if (options.posteriors && options.method != "paper") {
        method_is_wrong_for("posteriors", R"("paper")");
    }
    if (options.false_alarm_rate > 0 && !is_shared_ep(options) &&
        options.method != "paper") {
        method_is_wrong_for("false_alarm_rate", R"("auto", "ep" or "paper")");
    }
    return options;
}

//! The energy of the rows. It is finite just if they all are.
double total_energy(const rows_view& values)
{
    const Eigen::Index run = values.outerStride() == values.cols() ? values.rows() : 1;
    double total = 0;
    for (Eigen::Index row = 0; row < values.rows(); row += run) {
        const auto* parts = reinterpret_cast<const float*>(values.row(row).data());
        total += Eigen::VectorXf::Map(parts, 2 * run * values.cols())
                     .cast<double>()
                     .squaredNorm();
    }
    return total;
}

} // namespace

class ep_solver::impl
{
public:
    impl(const system_model& model, const solver_options& options)
        : d_options(checked_options(options)),
          d_threads(options.threads),
          d_model(model),
          d_white(model)
    {
        set_model(model);
    }

    const system_model& model() const { return d_model; }
    const solver_options& options() const { return d_options; }

    void set_model(const system_model& model)
    {
        if (d_options.learn) {
            learner fresh(model, d_options.forgetting);
            use(fresh.model());
            d_learner = std::move(fresh);
        } else {
            use(model);
        }
    }

    void set_detection(double threshold, double false_alarm_rate)
    {
        solver_options changed = d_options;
        changed.threshold = threshold;
        changed.false_alarm_rate = false_alarm_rate;
        d_options = checked_options(changed);
    }

    void estimate(const rows_view& received, estimate_result& result)
    {
        check_shape("received", received, d_model.length(), d_model.antennas());
        const double energy = total_energy(received);
        if (!std::isfinite(energy)) {
            forget(result);
            result.status = solver_status::invalid_input;
            answer_with_prior(d_model, result);
            conclude(result);
        } else if (d_learner && energy > 0) {
            estimate_and_learn(received, result);
        } else {
            estimate_once(received, result);
        }
        result.advice = advice_for(d_model, result, d_evidence);
    }

private:
    void use(const system_model& model)
    {
        if (!is_shared_ep(d_options) && !model.propagation().is_flat()) {
            refuse("method is \"",
                   d_options.method,
                   R"(": a model with propagation needs "auto" or "ep")");
        }
        const system_model white = whitened_cheaply(model);
        std::unique_ptr<estimator> method;
        if (is_shared_ep(d_options)) {
            method = make_router(white, whitening_gains(model), d_options, d_threads);
        } else if (d_options.method == "paper") {
            method = make_paper_ep(white, d_options, d_threads);
        } else if (d_options.method == "covariance_ml") {
            method = make_covariance_ml(white, d_options);
        } else {
            method = make_baseline(white, d_options);
        }
        if (!method) {
            refuse(
                "method is \"",
                d_options.method,
                R"(": it must be "auto", "ep", "paper", "covariance_ml", "gamp", "omp" or "least_squares")");
        }
        d_method = std::move(method);
        d_model = model;
        d_white = white;
        d_population.reset();
    }

    //! A learner changes the model in every frame, but seldom its spectrum.
    system_model whitened_cheaply(const system_model& model) const
    {
        const vector& spectrum = model.receiver().spectrum();
        const vector& known = d_model.receiver().spectrum();
        const bool same =
            d_method && spectrum.size() > 0 && &model.columns() == &d_model.columns() &&
            model.field() == d_model.field() && model.antennas() == d_model.antennas() &&
            spectrum.size() == known.size() && spectrum == known;
        return same ? d_white.with_prior(model.prior()).with_noise(model.receiver().noise())
                    : whitened(model);
    }

    //! Clears what a result and the evidence hold of an earlier frame.
    void forget(estimate_result& result)
    {
        result.iterations = 0;
        result.residual = 1;
        result.covariances.clear();
        result.signal.resize(0, 0);
        result.signal_covariances.clear();
        result.history.clear();
        result.delays.setZero(d_model.devices());
        result.offsets.setZero(d_model.devices());
        result.out_of_range.clear();
        result.route.clear();
        d_evidence.clear();
    }

    void estimate_once(const rows_view& received, estimate_result& result)
    {
        forget(result);
        result.route = is_shared_ep(d_options) ? "" : d_options.method;
        {
            const flush_denormals flushing;
            if (d_model.receiver().spectrum().size() > 0) {
                d_method->estimate(whitened(d_model, received), result, d_evidence);
            } else {
                d_method->estimate(received, result, d_evidence);
            }
        }
        if (!conclude(result)) {
            const int iterations = result.iterations;
            forget(result);
            result.iterations = iterations;
            result.status = solver_status::diverged;
            answer_with_prior(d_model, result);
            conclude(result);
        }
    }

    void estimate_and_learn(const rows_view& received, estimate_result& result)
    {
        // A copy learns, so that an abandoned or unusable frame leaves no trace.
        learner trial = *d_learner;
        try {
            if (learn_from(trial, received, result)) {
                learner fresh = trial.afresh();
                estimate_result second;
                use(fresh.model());
                learn_from(fresh, received, second);
                if (fit_of(fresh.model(), received, second)
                        .beats(fit_of(trial.model(), received, result))) {
                    trial = std::move(fresh);
                    result = std::move(second);
                }
                use(trial.model());
            }
        } catch (const std::invalid_argument&) {
            // The frame asks for a model beyond the range of a float.
            use(d_learner->model());
            estimate_once(received, result);
            return;
        } catch (...) {
            use(d_learner->model());
            throw;
        }
        d_learner = std::move(trial);
    }

    //! Starts with the learner's model in use. Returns true if the learner is in doubt.
    bool learn_from(learner& pupil, const rows_view& received, estimate_result& result)
    {
        if (pupil.begin(received)) {
            use(pupil.model());
        }
        for (int pass = 0; pass < most_learning_passes; pass++) {
            estimate_once(received, result);
            const bool moved = pupil.revise(working_basis(d_white), result, d_evidence);
            use(pupil.model());
            if (!moved) {
                break;
            }
        }
        return pupil.end(result);
    }

    //! Derives the NMSE and the decisions. Returns false if the result is not finite.
    bool conclude(estimate_result& result)
    {
        const double power = total_energy(result.channels) + result.error;
        const auto all_finite = [](const std::vector<matrix>& each) {
            return std::all_of(each.begin(), each.end(), [](const matrix& one) {
                return one.allFinite();
            });
        };
        if (!std::isfinite(power + result.residual + total_energy(result.signal)) ||
            !result.activity.allFinite() || !(result.delays + result.offsets).allFinite() ||
            !all_finite(result.covariances) || !all_finite(result.signal_covariances)) {
            return false;
        }
        result.error = std::max(result.error, 0.0);
        result.nmse = power > 0 ? result.error / power : 1;
        result.active = decide(result);
        keep_active_arrivals(result);
        find_directions(result);
        return true;
    }

    void find_directions(estimate_result& result) const
    {
        std::vector<int> active;
        for (int n = 0; n < d_model.devices(); n++) {
            if (result.active(n)) {
                active.push_back(n);
            }
        }
        const std::optional<vector> found = d_model.prior().directions(
            result.channels(active, Eigen::indexing::all).cast<std::complex<double>>());
        result.directions.setZero(found ? d_model.devices() : 0);
        if (found) {
            result.directions(active) = *found;
        }
    }

    mask decide(const estimate_result& result)
    {
        if (d_evidence.log_odds.empty()) {
            // A frame that told nothing raises no alarm at any rate.
            const double threshold =
                d_options.false_alarm_rate > 0 ? 1 : d_options.threshold;
            return result.activity.array().cast<double>() > threshold;
        }
        double threshold = logit(d_options.threshold);
        if (d_options.false_alarm_rate > 0) {
            if (d_evidence.p_values.size() > 0) {
                return d_evidence.p_values.array() < d_options.false_alarm_rate;
            }
            if (!d_population) {
                d_population.emplace(d_white, working_basis(d_white));
            }
            threshold =
                cfar_threshold(*d_population, d_evidence, d_options.false_alarm_rate);
        }
        return Eigen::ArrayXf::Map(d_evidence.log_odds.data(), d_model.devices()) >
               static_cast<float>(threshold);
    }

    void keep_active_arrivals(estimate_result& result)
    {
        result.delays = result.active.select(result.delays, 0);
        result.offsets = result.active.select(result.offsets, 0);
        result.paths.clear();
        const auto paths = d_model.columns().response().path_powers().size();
        for (int n = 0; n < d_model.devices() && !d_model.columns().is_flat(); n++) {
            if (result.active(n)) {
                const bool known =
                    !d_evidence.paths.empty() && d_evidence.paths[n].size() > 0;
                result.paths.push_back(known ? std::move(d_evidence.paths[n])
                                             : rows::Zero(paths, d_model.antennas()));
            }
        }
    }

    solver_options d_options;
    team d_threads;
    system_model d_model;
    system_model d_white; //!< that of the whitened frames
    std::unique_ptr<estimator> d_method;
    std::optional<learner> d_learner;
    std::optional<population> d_population;
    frame_evidence d_evidence;
};

ep_solver::ep_solver(const system_model& model, const solver_options& options)
    : d_impl(std::make_unique<impl>(model, options))
{
}

ep_solver::ep_solver(ep_solver&& other) noexcept = default;
ep_solver& ep_solver::operator=(ep_solver&& other) noexcept = default;
ep_solver::~ep_solver() = default;

estimate_result ep_solver::estimate(const rows_view& received)
{
    estimate_result result;
    estimate(received, result);
    return result;
}

void ep_solver::estimate(const rows_view& received,
                         estimate_result& result,
                         const std::function<void()>& checkpoint)
{
    const interruptible scope(checkpoint);
    d_impl->estimate(received, result);
}

const system_model& ep_solver::model() const { return d_impl->model(); }
const solver_options& ep_solver::options() const { return d_impl->options(); }
void ep_solver::set_model(const system_model& model) { d_impl->set_model(model); }
void ep_solver::set_threshold(double threshold) { d_impl->set_detection(threshold, 0); }

void ep_solver::set_false_alarm_rate(double rate)
{
    d_impl->set_detection(options().threshold, rate);
}

std::string to_string(solver_status status)
{
    switch (status) {
    case solver_status::converged:
        return "converged";
    case solver_status::max_iterations:
        return "max_iterations";
    case solver_status::diverged:
        return "diverged";
    case solver_status::invalid_input:
        break;
    }
    return "invalid_input";
}

} // namespace gr::jadce
