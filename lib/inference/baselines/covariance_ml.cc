// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "inference/baselines/covariance_fit.h"
#include "inference/ep/iterative_estimator.h"
#include "inference/ep/observer.h"
#include "inference/methods.h"

namespace gr::jadce {
namespace {

class covariance_ml final : public estimator
{
public:
    covariance_ml(system_model model, solver_options options)
        : d_model(std::move(model)),
          d_options(std::move(options)),
          d_basis(d_model),
          d_receiver(make_observer(d_model, d_basis))
    {
    }

    void estimate(const rows_view& received,
                  const checkpoint& check,
                  estimate_result& result,
                  frame_evidence& evidence) override
    {
        // A quantizer becomes Gaussian noise, as it looks from the prior alone.
        d_receiver->load(received);
        const belief z{ planes(d_model.length(), d_model.antennas()),
                        d_basis.load * d_basis.prior_covariance };
        device_belief x;
        fit_covariance_alone(
            d_model, d_basis, d_receiver->observe(z), d_options, check, x, result);
        planes scratch;
        answer_with_belief(d_basis, x, scratch, result, evidence);
    }

private:
    system_model d_model;
    solver_options d_options;
    working_basis d_basis;
    std::unique_ptr<observer> d_receiver;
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
