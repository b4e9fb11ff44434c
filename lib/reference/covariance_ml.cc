// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "base/interrupt.h"
#include "estimation/covariance/covariance_frame.h"

#include "estimation/ep/observer.h"
#include "linalg/linear_algebra.h"
#include "reference/baselines.h"
#include <numeric>

namespace gr::jadce {
namespace {

//! Coordinate descent on the powers for maximum likelihood, then the linear estimate.
class covariance_ml final : public estimator
{
public:
    covariance_ml(system_model model, solver_options options)
        : d_model(std::move(model)),
          d_options(std::move(options)),
          d_basis(d_model),
          d_receiver(make_observer(d_model, d_basis)),
          d_prior_odds(prior_log_odds(d_model))
    {
    }

    void estimate(const rows_view& received,
                  estimate_result& result,
                  frame_evidence& evidence) override
    {
        d_receiver->load(received);
        const covariance_frame frame(
            d_model, d_basis, d_receiver->observe_afresh(d_model, d_basis));
        std::vector<int> everyone(d_model.devices());
        std::iota(everyone.begin(), everyone.end(), 0);
        const matrix pilots = frame.pilots(everyone);
        vector powers = vector::Zero(d_model.devices());
        device_belief x;
        x.log_odds = d_prior_odds;
        result.status = solver_status::max_iterations;
        for (int done = 0; done < d_options.max_iterations; done++) {
            result.iterations = done + 1;
            const vector before = powers;
            sweep(frame, pilots, powers, x.log_odds);
            if ((powers - before).squaredNorm() <
                d_options.tolerance * std::max(powers.squaredNorm(), 1e-300)) {
                result.status = solver_status::converged;
                break;
            }
        }
        x.update_activity();
        const vector active =
            Eigen::VectorXf::Map(x.activity.data(), powers.size()).cast<double>();
        frame.conclude(d_basis.strength.cwiseProduct(active), x, result, evidence);
        planes scratch;
        answer_with_belief(d_basis, x, scratch, result, evidence);
    }

private:
    //! Visits each device, and gives it its likeliest power.
    void sweep(const covariance_frame& frame,
               const matrix& pilots,
               vector& powers,
               std::vector<float>& log_odds) const
    {
        // A fresh inverse for each sweep keeps rounding in the updates from adding up.
        matrix precision = gram(pilots * powers.cwiseSqrt().asDiagonal());
        precision.diagonal().array() += frame.noise();
        precision = inverse(precision);
        Eigen::VectorXcd filter(pilots.rows());
        for (int n = 0; n < powers.size() && frame.snapshots() > 0; n++) {
            allow_interrupt_after(static_cast<double>(precision.size()));
            filter.noalias() = precision * pilots.col(n);
            const double reach = pilots.col(n).dot(filter).real();
            const double strength = d_basis.strength(n);
            if (!(reach > 0 && strength > 0)) {
                continue;
            }
            // What the device's matched filter hears, and would hear of the others alone.
            const double heard = (frame.root() * filter).squaredNorm() / (reach * reach);
            const double others = std::max(1 / reach - powers(n), frame.noise());
            log_odds[n] = d_prior_odds[n] +
                          static_cast<float>(dof(d_model.field()) * frame.snapshots() *
                                             power_log_ratio(heard, others, strength));

            const double step = std::max(heard - others, 0.0) - powers(n);
            if (std::abs(step) * reach > 1e-4) {
                const double shrink = std::max(1 + step * reach, frame.noise() * reach);
                precision.noalias() -= (step / shrink * filter) * filter.adjoint();
                powers(n) += step;
            }
        }
    }

    system_model d_model;
    solver_options d_options;
    working_basis d_basis;
    std::unique_ptr<observer> d_receiver;
    std::vector<float> d_prior_odds;
};

} // namespace

std::unique_ptr<estimator> make_covariance_ml(const system_model& model,
                                              const solver_options& options)
{
    if (model.receiver().hides_phase()) {
        refuse("method is \"covariance_ml\": it needs a receiver that keeps the phase");
    }
    if (model.length() > 2048) {
        refuse("method is \"covariance_ml\" and the pilots have ",
               model.length(),
               " samples: it inverts L x L matrices, and takes at most 2048");
    }
    return std::make_unique<covariance_ml>(model, options);
}

} // namespace gr::jadce
