// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/linear_algebra.h"
#include "inference/ep/denoiser.h"
#include "inference/ep/iterative_estimator.h"
#include "inference/ep/observer.h"
#include "inference/ep/pilot_steps.h"
#include "inference/exact/exact_finish.h"
#include "inference/methods.h"
#include "model/pilots/pilot_rotation.h"

namespace gr::jadce {
namespace {

// Without phases, whole steps swing the norm of the estimate to and fro.
constexpr double magnitude_damping = 0.7;

// When the active devices fill this share of the pilots' directions, EP's one variance for
// all of them holds only if the directions far outnumber the antenna modes. Both figures
// are rules of thumb, checked by the overload table and the sweep of random models.
constexpr double full_share = 0.7;
constexpr double directions_for_each_mode = 4;
// The covariance of a frame tells apart about L sqrt(M) devices. At twice that they blur
// into Gaussian noise, for which EP is exact.
constexpr double blurred_load = 2;
// Unknown delays and offsets take their share of it. From the sweep of random models.
constexpr double blurred_load_with_air = 0.5;
constexpr double most_over_expected = 4; // more devices than that are likelier EP's mistake

// The finish takes a converter as EP last saw it. In the sweep of random models, that view
// only confirms EP's own mistakes on fewer rows than this, or in a few directions that are
// full.
constexpr int rows_for_a_converter = 8;

// A converter's cells flatly contradict the estimate. Mere extra noise cannot look like
// that, as the VAMP steps allow for it.
constexpr double contradicting_residual = 100;
// Deviations of the residual that make it worth asking whether devices are out of step.
constexpr double suspicious_residual = 4;

//! How the devices that EP finds compare with the directions that the pilots have.
struct crowding {
    bool full = false;
    bool many_modes = false; //!< and the antenna modes are not few beside the directions
    bool few_directions = false; //!< so few that even one mode is many
    bool blurred = false;
};

class shared_ep final : public iterative_estimator
{
public:
    shared_ep(const system_model& given,
              const solver_options& options,
              kernels::team& threads)
        : iterative_estimator(given, options),
          d_threads(threads),
          d_pilots((given.columns().looks_iid() ? make_amp_steps : make_vamp_steps)(
              model(), basis(), threads)),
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
        damping =
            std::min(damping, model().receiver().hides_phase() ? magnitude_damping : 1);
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
        report_residual(result, evidence);
        const bool contradicted = !basis().linear && !model().columns().looks_iid() &&
                                  !options().learn &&
                                  result.residual > contradicting_residual;
        const bool lost =
            contradicted || (result.status == solver_status::diverged && is_astray());
        const crowding load = measure_crowding();
        if (is_in_doubt(result, lost, load) && std::isfinite(result.residual + x().error)) {
            if (!d_exact) {
                d_exact.emplace(model(), basis(), options().learn, d_threads);
            }
            if (d_exact->run(lost || load.few_directions ||
                                     model().length() < rows_for_a_converter
                                 ? observe_afresh()
                                 : *d_y,
                             !lost && at_rest(),
                             check,
                             x(),
                             result,
                             evidence)) {
                return;
            }
        }
        // In a handful of directions, EP settles on one of many sets that fit, which on
        // average is worse than none.
        if (lost || load.few_directions) {
            result.status = lost || !load.blurred ? solver_status::diverged : result.status;
            evidence.r = nullptr;
            answer_linearly(received);
        } else {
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
            evidence.r_noise = d_r->covariance;
        }
    }

    bool can_be_exact() const
    {
        return model().prior().is_gaussian() && !model().receiver().hides_phase();
    }

    //! The rank of the pilots.
    double directions() const
    {
        if (model().columns().looks_iid()) {
            return std::min(model().length(), model().devices());
        }
        const vector& spectrum = model().columns().rotation().spectrum;
        return static_cast<double>((spectrum.array() > 1e-8 * spectrum.maxCoeff()).count());
    }

    crowding measure_crowding()
    {
        const double active =
            Eigen::VectorXf::Map(x().activity.data(), model().devices()).sum();
        const double modes = std::max<double>(
            1, (basis().load * basis().prior_covariance.diagonal().array() > 1).count());
        const double room = directions();
        crowding load;
        // With a direction for each column, or next to nobody silent, there is no set to
        // find.
        load.full = active > full_share * room && room < basis().columns &&
                    model().prior().activity().mean() < 0.9;
        load.many_modes = load.full && room <= directions_for_each_mode * modes;
        load.few_directions = load.full && room <= directions_for_each_mode;
        const double told_apart = room * std::sqrt(modes);
        const double believable =
            std::min(active, most_over_expected * model().prior().activity().sum());
        load.blurred =
            believable > full_share * room &&
            believable > (model().columns().is_flat() ? blurred_load * (room + told_apart)
                                                      : blurred_load_with_air * told_apart);
        return load;
    }

    //! Whether EP may be wrong, and the exact finish can do better.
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
            if (x().activity[n] > possible && model().columns().has_rival(n)) {
                return true;
            }
        }
        return false;
    }

    //! A converter as Gaussian noise, as it looks from the prior alone.
    const belief& observe_afresh()
    {
        return d_receiver->observe({ planes(model().length(), model().antennas()),
                                     basis().load * basis().prior_covariance });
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
                   ? binding_limit(model(), basis(), *d_y, x())
                   : "";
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

    //! The linear MMSE estimate of the channels, which needs no iteration to settle.
    void answer_linearly(const rows_view& received)
    {
        first_guess(model(), basis(), received, x());
        if (!model().columns().is_flat()) {
            return; // with the delays unknown, it would gain next to nothing over zero
        }
        d_pilots->restart();
        denoise_linearly(
            model(),
            basis(),
            d_pilots->gather(d_receiver->observe(d_pilots->predict(x(), 1)), 1),
            x());
    }

    kernels::team& d_threads;
    std::unique_ptr<pilot_steps> d_pilots;
    std::unique_ptr<observer> d_receiver;
    std::unique_ptr<denoiser> d_prior;
    std::optional<exact_finish> d_exact;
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
