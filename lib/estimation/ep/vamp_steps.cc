// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/decoupling/linear_step.h"
#include "estimation/ep/pilot_steps.h"
#include "estimation/ep/rotated_products.h"
#include "kernels/columns.h"
#include "linalg/linear_algebra.h"
#include <optional>

namespace gr::jadce {
namespace {

// Tuned on the sweep of random models in tests/python/estimation/test_robustness.py.
constexpr double observation_damping = 0.85; // undamped, coarse cells oscillate
constexpr double contradiction = 4;          // a miss of two deviations, squared
constexpr double tolerated_misfit = 1.1;     // that a step may leave, over the one before
constexpr double backtrack = 0.6;            // the line search's factor on a step
constexpr double shortest_step = 0.02;

// Noise counts as more than the model's once it is this many deviations above it.
constexpr double significant_excess = 3;
// Rows of A this near in energy give all devices the same noise, to within 0.2 dB.
constexpr float even_spectrum = 1.1F;

// With H = U A, the steps hold a belief on X that leaves out what the pilots told the
// prior, and an observation U^H y of A X. The linear step between the two is exact.
//
// That belief is not zero for a silent device. So its mean is kept as d_x + A^H d_common,
// where d_x is next to zero for such a device, and needs no row for it.
class vamp_steps final : public pilot_steps
{
public:
    vamp_steps(const system_model& model,
               const working_basis& basis,
               double rounding,
               team& threads)
        : d_book(model.columns()),
          d_basis(basis),
          d_rotation(d_book.rotation()),
          d_rows(d_book, rounding, threads),
          d_spectrum(d_rotation.spectrum.cast<float>()),
          d_dof(dof(model.field()))
    {
    }

    void restart() override
    {
        d_step.reset();
        d_rows.relist({});
        d_common.zero(static_cast<int>(d_spectrum.size()), d_basis.to.size());
        d_is_slight = true;
    }

    const belief& predict(const device_belief& x, double damping) override
    {
        if (!d_step) {
            d_x.mean = x.mean;
            d_x.covariance = x.covariance;
            d_rows.multiply(x.mean, d_image, &x.audible);
            if (!d_basis.linear) {
                d_z = { to_samples(d_image), d_basis.load * x.covariance };
            }
            return d_z;
        }
        absorb(x, damping);
        if (!d_basis.linear) {
            solve();
            transform(d_step->modes.covariance(d_step->curvature.cwiseInverse()),
                      sample_score(),
                      d_z.mean);
            blend(1, d_y.mean, -1, d_z.mean, d_z.mean);
            d_z.covariance = d_step->modes.covariance(d_step->sample_variance);
        }
        return d_z;
    }

    const belief& gather(const belief& y, double damping) override
    {
        if (!d_step) {
            d_y = y;
            to_modes(d_y.mean);
        } else if (!d_basis.linear) {
            // Cells that contradict a sure belief answer with a confidence that they lack.
            blend(1, y.mean, -1, d_z.mean, d_outside);
            const vector excess =
                energies(d_outside) / d_book.length() -
                contradiction * (d_z.covariance + y.covariance).diagonal();
            const antenna_matrix noise =
                y.covariance + antenna_matrix::of_diagonal(excess.cwiseMax(0));
            const double share = std::min(damping, observation_damping);
            blend(share, y.mean, 1 - share, d_y.mean, d_y.mean);
            d_y.covariance = share * noise + (1 - share) * d_y.covariance;
            to_modes(d_y.mean);
        }
        solve();
        const mode_basis& modes = d_step->modes;
        transform(modes.from * antenna_matrix::of_diagonal(d_step->gain.cwiseInverse()),
                  d_score,
                  d_push);
        blend(1, d_common, 1, d_push, d_pushed);
        d_r.covariance = modes.covariance(excess_noise() * d_step->device_noise);
        return gather_again();
    }

    bool can_skip() const override { return d_is_slight; }

    void relist(const working_set& listed, const working_set_change& change) override
    {
        d_rows.relist(listed);
        change.apply(d_x.mean, d_device_scratch);
    }

    const belief& gather_again() override
    {
        d_rows.multiply_adjoint(d_pushed, d_r.mean, d_x.mean);
        return d_r;
    }

    double misfit() const override { return d_misfit; }

    residual_rows residual() override
    {
        const antenna_matrix curvature = d_step->modes.precision(d_step->curvature);
        if (d_spectrum.size() < d_book.length()) {
            return { sample_score(), curvature };
        }
        // A square U changes no sum over the rows.
        return { transformed(d_step->modes.to.adjoint(), d_score, d_scratch), curvature };
    }

    vector gather_each(planes& r) override
    {
        if (!d_rows.is_stored() ||
            d_spectrum.maxCoeff() < even_spectrum * d_spectrum.minCoeff()) {
            return {};
        }
        const linear_step& step = *d_step;
        planes weights;
        planes sums;
        pack(matrix(
                 (step.weight.rowwise() / step.gain.transpose().array()).rowwise().mean()),
             weights);
        kernels::multiply_adjoint({ d_rotation.rotated, nullptr, true }, weights, sums);
        // Each device's gain, over the mean one. Far from 1, a first-order step means
        // nothing.
        const Eigen::ArrayXf reach =
            Eigen::ArrayXf::Map(sums.re(0), sums.rows()).max(0.5F).min(2.0F);
        const Eigen::ArrayXf stretch = 1 / reach;
        // It acts on A^H push. Near a fixed point, d_common is a multiple of the push.
        const vector ones = vector::Ones(d_push.cols());
        const vector part =
            (energies(d_push).array() / (energies(d_pushed).array() + 1e-300))
                .sqrt()
                .min(2);
        blend(1, d_r.mean, -1, d_x.mean, r);
        scale_rows(stretch - 1, r);
        kernels::combine(r, part.data(), d_r.mean, ones.data(), r);
        const double leverage =
            (1 / (step.gain.array() * step.device_noise.array())).mean();
        return (1 + leverage * (stretch.cast<double>() - 1)).max(0.25).min(4);
    }

private:
    const planes& to_samples(const planes& rotated)
    {
        if (d_rotation.trivial) {
            return rotated;
        }
        kernels::multiply(d_rows.left(), rotated, d_samples);
        return d_samples;
    }

    void to_modes(const planes& samples)
    {
        if (d_rotation.trivial) {
            d_seen = samples;
        } else {
            kernels::multiply_adjoint(d_rows.left(), samples, d_seen);
        }
    }

    //! The score of each row of A X, in the modes of the step.
    void solve()
    {
        d_step.emplace(d_book, d_rotation.spectrum, d_x.covariance, d_y.covariance);
        blend(1, d_seen, -1, d_image, d_scratch);
        d_misfit = energies(d_scratch).sum();
        transform(d_step->modes.to, d_scratch, d_score);
        scale_rows(d_step->weight.cast<float>(), d_score);
    }

    //! How much more noise r has than the model says, as far as chance cannot explain it.
    //! Taken at its word, a model with too little noise sees devices everywhere.
    double excess_noise() const
    {
        double ratio = 0;
        double variance = 0;
        for (int m = 0; m < d_score.cols(); m++) {
            const auto power = Eigen::ArrayXf::Map(d_score.re(m), d_score.rows()).square() +
                               Eigen::ArrayXf::Map(d_score.im(m), d_score.rows()).square();
            const double expected = d_step->gain(m) * d_book.heard();
            ratio += (d_spectrum * power).sum() / expected;
            variance +=
                (d_rotation.spectrum.array() * d_step->weight.col(m)).square().sum() /
                (d_dof * expected * expected);
        }
        return std::max(
            1.0, (ratio - significant_excess * std::sqrt(variance)) / d_score.cols());
    }

    //! The same score for each sample, with the part of y that tall pilots cannot reach.
    const planes& sample_score()
    {
        transform(d_step->modes.to.adjoint(), d_score, d_scratch);
        if (d_spectrum.size() == d_book.length()) {
            return to_samples(d_scratch);
        }
        const antenna_matrix precision = d_y.covariance.inverse();
        transform(precision, d_seen, d_spare);
        blend(1, d_scratch, -1, d_spare, d_scratch);
        to_samples(d_scratch);
        transform(precision, d_y.mean, d_outside);
        blend(1, d_samples, 1, d_outside, d_samples);
        return d_samples;
    }

    //! r = posterior + gain (posterior - r)
    static void remove_onsager(const extrinsic_step& step,
                               const planes& posterior,
                               planes& r,
                               planes& scratch)
    {
        if (step.gain.is_diagonal()) {
            const vector scale = 1 + step.gain.diagonal().array();
            const vector back = -step.gain.diagonal();
            kernels::combine(posterior, scale.data(), r, back.data(), r);
        } else {
            blend(1, posterior, -1, r, r);
            transform(step.gain, r, scratch);
            blend(1, posterior, 1, scratch, r);
        }
    }

    //! Moves the belief on X towards what the prior has added to r. r and the push are
    //! spent.
    void absorb(const device_belief& x, double damping)
    {
        const extrinsic_step step(x.covariance, d_r.covariance, d_basis.prior_covariance);
        d_is_slight = step.is_slight;

        // The result is dense, but A r is known, so its image needs only the sparse product
        // with the posterior. That multiplies rounding by the gain in each iteration.
        if (!step.is_slight && x.listed.is_everyone()) {
            remove_onsager(step, x.mean, d_r.mean, d_device_scratch);
            d_pushed.clear();
            d_rows.multiply(d_r.mean, d_push);
        } else {
            d_r.mean = d_x.mean;
            remove_onsager(step, x.mean, d_r.mean, d_device_scratch);
            transform(-1.0 * step.gain, d_pushed, d_scratch);
            std::swap(d_pushed, d_scratch);
            scale_rows(d_spectrum, d_push);
            blend(1, d_push, 1, d_image, d_push);
            d_rows.multiply(x.mean, d_spare, &x.audible);
            remove_onsager(step, d_spare, d_push, d_scratch);
        }
        const double share = safe_share(d_push, damping);
        blend(share, d_r.mean, 1 - share, d_x.mean, d_x.mean);
        blend(share, d_pushed, 1 - share, d_common, d_common);
        blend(share, d_push, 1 - share, d_image, d_image);
        d_x.covariance = share * step.variance + (1 - share) * d_x.covariance;
    }

    //! How far the image may go towards `target` before it fits the frame much worse.
    //! Devices with coherent pilots all answer to the same signal, and together overshoot
    //! it.
    double safe_share(const planes& target, double share)
    {
        const auto distance = [&](const planes& a, const planes& b) {
            blend(1, a, -1, b, d_scratch);
            return energies(d_scratch).sum();
        };
        const double at_target = distance(d_seen, target);
        const double way = distance(d_image, target);
        while (share > shortest_step &&
               (1 - share) * (d_misfit - share * way) + share * at_target >
                   tolerated_misfit * d_misfit) {
            share *= backtrack;
        }
        return share;
    }

    const grid_columns& d_book;
    const working_basis& d_basis;
    const pilot_rotation& d_rotation;
    rotated_products d_rows;
    Eigen::ArrayXf d_spectrum;
    double d_dof;

    belief d_x;
    belief d_y;
    belief d_z;
    belief d_r;
    std::optional<linear_step> d_step;
    double d_misfit = 0;
    bool d_is_slight = true;

    // One row for each row of A.
    planes d_common;
    planes d_image; //!< A times the mean of the belief
    planes d_seen;  //!< U^H y
    planes d_score;
    planes d_push;   //!< r = the mean of the belief + A^H push
    planes d_pushed; //!< d_common + d_push
    planes d_scratch;
    planes d_spare;

    planes d_samples;
    planes d_outside;
    planes d_device_scratch;
};

} // namespace

std::unique_ptr<pilot_steps> make_vamp_steps(const system_model& model,
                                             const working_basis& basis,
                                             double rounding,
                                             team& threads)
{
    return std::make_unique<vamp_steps>(model, basis, rounding, threads);
}

} // namespace gr::jadce
