// SPDX-License-Identifier: GPL-3.0-or-later
#include "inference/baselines/covariance_fit.h"
#include "inference/ep/denoiser.h"
#include "inference/ep/iterative_estimator.h"
#include "inference/ep/observer.h"
#include "inference/ep/pilot_steps.h"
#include "inference/ep/twins.h"
#include "inference/methods.h"
#include "model/pilots/pilot_rotation.h"

namespace gr::jadce {
namespace {

class shared_ep final : public iterative_estimator
{
public:
    shared_ep(const system_model& given,
              const solver_options& options,
              kernels::team& threads)
        : iterative_estimator(given, options),
          d_pilots((given.book().looks_iid() ? make_amp_steps
                                             : make_vamp_steps)(model(), basis(), threads)),
          d_receiver(make_observer(model(), basis())),
          d_prior(make_denoiser(model(), basis()))
    {
    }

private:
    void start(const rows_view& received) override
    {
        d_receiver->load(received);
        d_pilots->restart();
    }

    double iterate(double damping) override
    {
        // Without phases, whole steps swing the norm of the estimate to and fro.
        damping = std::min(damping, model().receiver().hides_phase() ? 0.7 : 1);
        const belief& z = d_pilots->predict(x(), damping); // R1, R2
        d_y = &d_receiver->observe(z);                     // R3 to R6
        d_r = &d_pilots->gather(*d_y, damping);            // R7, R8
        d_prior->denoise(*d_r, x());                       // R9, R10
        return d_receiver->misfit(d_pilots->misfit());
    }

    void finish(const rows_view& received,
                const checkpoint& check,
                estimate_result& result,
                frame_evidence& evidence) override
    {
        const residual_rows residual = d_pilots->residual();
        result.residual = energies(residual.score).sum() /
                          (model().length() * residual.curvature.trace());
        evidence.noise = d_r->covariance;
        if (options().learn) {
            planes sums;
            kernels::multiply_adjoint({ residual.score }, residual.score, sums);
            evidence.scatter = square::of(unpack(sums).conjugate() / model().length());
            evidence.curvature = residual.curvature;
            evidence.r = &d_r->mean;
        }
        const bool lost =
            result.status == solver_status::diverged && is_astray() && !needs_relief();
        // The converter's cells may flatly contradict the estimate. Mere extra noise cannot
        // look like that, as the VAMP steps allow for it.
        const bool contradicted = !basis().linear && !model().book().looks_iid() &&
                                  !options().learn && result.residual > 100;
        if (lost || contradicted || is_guesswork()) {
            result.status = solver_status::diverged;
            evidence.r = nullptr;
            answer_linearly(received);
        } else if (needs_relief()) {
            relieve_overload(model(), basis(), *d_y, check, is_astray(), x());
        } else if (model().book().twins().empty()) {
            evidence.noise_factors = weigh_each_device();
        } else {
            share_among_twins(model(), basis(), *d_r, x());
        }
    }

    //! Takes the odds of activity once more, with each device's own noise, and returns
    //! that as a multiple of Q^r.
    vector weigh_each_device()
    {
        belief r{ {}, d_r->covariance };
        vector noise = d_pilots->gather_each(r.mean);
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

    bool needs_relief()
    {
        return options().method == "auto" &&
               is_overloaded(model(), basis(), x(), at_rest());
    }

    //! With a handful of directions, all in use, many sets of devices fit the frame. EP
    //! settles on one of them, which on average is worse than none.
    bool is_guesswork()
    {
        if (model().book().looks_iid()) {
            return false;
        }
        const vector& spectrum = model().book().rotation().spectrum;
        const auto rank = (spectrum.array() > 1e-8 * spectrum.maxCoeff()).count();
        const double active =
            Eigen::VectorXf::Map(x().activity.data(), model().devices()).sum();
        return rank <= 4 && rank < model().book().heard() && active > 0.7 * rank &&
               model().prior().activity().mean() < 0.9;
    }

    //! The linear MMSE estimate of the channels, which needs no iteration to settle.
    void answer_linearly(const rows_view& received)
    {
        first_guess(model(), basis(), received, x());
        d_pilots->restart();
        denoise_linearly(
            model(),
            basis(),
            d_pilots->gather(d_receiver->observe(d_pilots->predict(x(), 1)), 1),
            x());
    }

    std::unique_ptr<pilot_steps> d_pilots;
    std::unique_ptr<observer> d_receiver;
    std::unique_ptr<denoiser> d_prior;
    const belief* d_y = nullptr;
    const belief* d_r = nullptr;
};

} // namespace

std::unique_ptr<estimator> make_shared_ep(const system_model& model,
                                          const solver_options& options,
                                          kernels::team& threads)
{
    return std::make_unique<shared_ep>(model, options, threads);
}

} // namespace gr::jadce
