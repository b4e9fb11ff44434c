// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/router.h"
#include "estimation/covariance/power_descent.h"
#include "estimation/covariance/power_sampler.h"
#include "estimation/ep/shared_ep.h"
#include "estimation/noise/flat_residual.h"
#include "estimation/policy.h"
#include "estimation/support/support_route.h"
#include "model/pilots/pilot_rotation.h"
#include <gnuradio/jadce/quantized_receiver.h>
#include <numeric>
#include <utility>

namespace gr::jadce {
namespace {

// At the default tolerance, the descent ends when 2.5% of the probability still moves.
// Going on to 0.3% gained at most 0.1 dB, in twice the time.
constexpr double descent_slack = 8;
// Deviations of the residual that make it worth asking whether devices are out of step.
constexpr double suspicious_residual = 4;
constexpr float possibly_active = 0.01F;

double rank_of_columns(const grid_columns& book)
{
    const vector& spectrum = book.rotation().spectrum;
    return static_cast<double>((spectrum.array() > 1e-8 * spectrum.maxCoeff()).count());
}

model_facts facts_of(const system_model& model,
                     const working_basis& basis,
                     const solver_options& options)
{
    const grid_columns& book = model.columns();
    model_facts facts;
    facts.flat = book.is_flat();
    facts.gaussian = model.prior().is_gaussian() && !model.receiver().hides_phase();
    facts.ideal_adc = basis.linear;
    facts.iid = book.looks_iid();
    facts.learning = options.learn;
    facts.wants_ep = options.method == "ep" || options.tolerance == 0;
    facts.allows_covariance =
        options.method != "ep" && (facts.flat || power_sampler::can_take(book));
    facts.allows_ep = book.can_rotate() && book.can_store(model.antennas());
    facts.coherent =
        !facts.flat && facts.allows_ep && !book.is_wide() && book.is_coherent(0);
    facts.bits =
        model.receiver().quantizer() != nullptr ? model.receiver().quantizer()->bits() : 0;
    facts.length = model.length();
    facts.columns = basis.columns;
    facts.rank =
        std::min<double>(model.length(), basis.columns); // until EP needs the exact one
    facts.antenna_modes = std::max<double>(
        1, (basis.load * basis.prior_covariance.diagonal().array() > 1).count());
    facts.fading_modes = 1 / book.response().mode_powers().squaredNorm();
    facts.expected_active = model.prior().activity().sum();
    facts.mean_activity = model.prior().activity().mean();
    return facts;
}

class router final : public estimator
{
public:
    router(system_model model, vector pilot_gains, solver_options options, team& threads)
        : d_model(std::move(model)),
          d_pilot_gains(std::move(pilot_gains)),
          d_options(std::move(options)),
          d_threads(threads),
          d_basis(d_model),
          d_facts(facts_of(d_model, d_basis, d_options)),
          d_observer(make_observer(d_model, d_basis)),
          d_flat_residual(d_model)
    {
        // Set-up belongs here, and not in the first frame. Pursuit needs no decomposition.
        if (d_facts.allows_ep && choose_route(d_facts, {}).next != route::pursuit) {
            ep();
        }
        d_first = choose_route(d_facts, {});
        if (!d_facts.flat) {
            support();
        }
    }

    void estimate(const rows_view& received,
                  estimate_result& result,
                  frame_evidence& evidence) override
    {
        d_frame = {};
        d_x = &d_own;
        d_observed = false;
        if (d_support) {
            d_support->start_frame();
        }
        decision step = d_first;
        for (;; step = choose_route(d_facts, d_frame)) {
            result.status = step.status.value_or(result.status);
            if (step.next == route::none) {
                break;
            }
            if (take(step, received, result, evidence)) {
                d_frame.last = step.next;
                measure(result);
            } else if (d_frame.last == route::none) {
                result.status = solver_status::diverged;
                answer_with_prior(d_model, result);
                return;
            } else {
                d_frame.can_search = false;
            }
        }
        conclude(received, result, evidence);
        result.route = route_name(d_frame.last);
        if (step.ranks_by_covariance) {
            d_x->log_odds = d_descent->log_odds();
            d_x->update_activity();
        }
        answer_with_belief(d_basis, *d_x, d_scratch, result, evidence);
        if (step.ranks_by_covariance) {
            result.error = std::max<double>(
                result.error, result.channels.cast<std::complex<double>>().squaredNorm());
        }
    }

private:
    shared_ep& ep()
    {
        if (!d_ep) {
            d_facts.rank = d_facts.iid ? d_facts.rank : rank_of_columns(d_model.columns());
            d_ep.emplace(d_model, d_options, d_basis, d_threads);
        }
        return *d_ep;
    }

    support_route& support()
    {
        if (!d_support) {
            d_support.emplace(d_model, d_basis, d_options, d_pilot_gains, d_threads);
        }
        return *d_support;
    }

    //! The frame as a Gaussian observation of H X, with an ADC as the prior sees it.
    const belief& observation(const rows_view& received)
    {
        if (!std::exchange(d_observed, true)) {
            d_observer->load(received);
            d_y = &d_observer->observe_afresh(d_model, d_basis);
        }
        return *d_y;
    }

    //! Returns false, and changes nothing, if the route cannot take this frame.
    bool take(const decision& step,
              const rows_view& received,
              estimate_result& result,
              frame_evidence& evidence)
    {
        switch (step.next) {
        case route::pursuit:
            return support().pursue(observation(received), *d_x, result, evidence);
        case route::support_search:
            return support().follow(step.afresh ? observation(received)
                                                : ep().last_observation(),
                                    step.trusted,
                                    *d_x,
                                    result,
                                    evidence);
        case route::covariance:
            descend(observation(received), result, evidence);
            break;
        case route::linear:
            ep().finish_linearly(received, result, evidence);
            break;
        default:
            evidence.clear();
            result.out_of_range.clear();
            ep().settle(received, result);
            ep().report_residual(result, evidence);
            d_x = &ep().x();
            d_x->positions.clear();
            d_frame.ran_ep = true;
            d_frame.at_rest = ep().at_rest();
            d_frame.had_time = ep().had_time(result);
            d_frame.astray = ep().is_astray();
            d_frame.used_all_iterations = result.iterations == d_options.max_iterations;
            d_frame.can_search = std::isfinite(result.residual + d_x->error);
        }
        return true;
    }

    void descend(const belief& y, estimate_result& result, frame_evidence& evidence)
    {
        const bool first = d_frame.last == route::none;
        d_descent.reset();
        d_covariance.emplace(d_model, d_basis, y);
        if (d_facts.flat) {
            d_descent = std::make_unique<power_descent>(d_model, d_basis, *d_covariance);
        } else {
            d_descent = std::make_unique<power_sampler>(d_model, d_basis, *d_covariance);
        }
        d_frame.ran_covariance = true;
        result.status = solver_status::max_iterations;
        for (int done = 1;
             done <= d_options.max_iterations && result.status != solver_status::converged;
             done++) {
            if (d_descent->sweep() < descent_slack * std::sqrt(d_options.tolerance)) {
                result.status = solver_status::converged;
            }
            result.iterations = first ? done : result.iterations;
            if (first && d_options.history) {
                fit_linearly(result, evidence);
                to_user_rows(d_basis, d_x->mean, d_scratch, result.history.emplace_back());
            }
        }
        d_x->log_odds = d_descent->log_odds();
        d_x->positions = d_descent->positions();
        d_x->update_activity();
    }

    void measure(const estimate_result& result)
    {
        const std::vector<float>& activity = d_x->activity;
        d_frame.active = Eigen::VectorXf::Map(activity.data(), d_model.devices()).sum();
        d_frame.unexplained =
            d_frame.last == route::pursuit ? d_support->unexplained_devices() : 0;
        d_frame.residual = result.residual;
        d_frame.status = result.status;
        d_frame.coherent = false;
        for (int n = 0;
             d_facts.flat && d_facts.gaussian && n < d_model.devices() && !d_frame.coherent;
             n++) {
            d_frame.coherent =
                activity[n] > possibly_active && d_model.columns().is_coherent(n);
        }
    }

    void fit_linearly(estimate_result& result,
                      frame_evidence& evidence,
                      planes* sightings = nullptr)
    {
        d_covariance->conclude(
            d_descent->powers(), *d_x, result, evidence, sightings, d_descent->positions());
    }

    void conclude_descent(estimate_result& result, frame_evidence& evidence)
    {
        fit_linearly(result, evidence, d_options.learn ? &d_sightings : nullptr);
        if (d_facts.flat) {
            evidence.p_values = d_descent->p_values();
            return;
        }
        // No search has refined the points of the lattice, so the rows' phases are unknown.
        constexpr double lost_phase = 100;
        d_x->log_odds = d_descent->log_odds();
        d_x->update_activity();
        placement placed{ d_descent->positions(),
                          std::vector<int>(d_model.devices()),
                          std::vector<double>(d_model.devices(), lost_phase),
                          1,
                          unpack(d_x->mean) };
        std::iota(placed.devices.begin(), placed.devices.end(), 0);
        d_x->error += sum_paths(d_model, d_basis, placed, d_x->mean);
        answer_with_paths(d_model, d_basis, placed, result, evidence);
        evidence.noise = evidence.noise.size() > 0 ? evidence.noise : d_y->covariance;
        result.out_of_range.clear();
        result.status = solver_status::max_iterations;
    }

    //! Completes the answer of a route that might have handed the frame on.
    void
    conclude(const rows_view& received, estimate_result& result, frame_evidence& evidence)
    {
        if (d_frame.last == route::covariance) {
            conclude_descent(result, evidence);
        } else if (d_frame.last == route::ep) {
            ep().finish(received, result, evidence);
            // A learner takes devices that are out of step for noise, so its residual shows
            // nothing.
            const double chance = 1 / std::sqrt(d_model.length() * d_model.antennas());
            if ((d_options.learn || result.residual > 1 + suspicious_residual * chance) &&
                d_facts.gaussian && d_facts.flat &&
                d_model.field() == number_field::complex) {
                result.out_of_range =
                    support().binding_limit_of(ep().last_observation(), *d_x);
            }
        }
        if (d_facts.flat && d_facts.ideal_adc && d_frame.ran_ep &&
            d_frame.last != route::linear) {
            evidence.coloured = d_flat_residual.inspect(ep().last_observation().mean,
                                                        d_x->mean,
                                                        d_x->activity,
                                                        d_options.learn,
                                                        evidence.spectrum);
        }
    }

    const system_model d_model;
    const vector d_pilot_gains;
    const solver_options d_options;
    team& d_threads;
    const working_basis d_basis;
    model_facts d_facts;
    decision d_first;
    std::unique_ptr<observer> d_observer;
    std::optional<shared_ep> d_ep;
    std::optional<support_route> d_support;
    flat_residual d_flat_residual;

    // Of the present frame.
    frame_facts d_frame;
    bool d_observed = false;
    const belief* d_y = nullptr;
    device_belief* d_x = nullptr; //!< EP's once that has run, and otherwise the next
    device_belief d_own;
    std::optional<covariance_frame> d_covariance;
    std::unique_ptr<power_search> d_descent;
    planes d_sightings;
    planes d_scratch;
};

} // namespace

std::unique_ptr<estimator> make_router(const system_model& model,
                                       const vector& pilot_gains,
                                       const solver_options& options,
                                       team& threads)
{
    return std::make_unique<router>(model, pilot_gains, options, threads);
}

} // namespace gr::jadce
