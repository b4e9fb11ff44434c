// SPDX-License-Identifier: GPL-3.0-or-later
#include "analysis/evolution.h"
#include "base/checks.h"
#include "base/interrupt.h"
#include "estimation/decoupling/equivalent_noise.h"
#include "estimation/decoupling/linear_step.h"
#include "estimation/decoupling/spectral_theory.h"
#include "linalg/linear_algebra.h"
#include "model/whitening.h"
#include <utility>

namespace gr::jadce {
namespace {

bool takes_pilots_as_iid(const system_model& model, const std::string& pilots)
{
    if (pilots != "auto" && pilots != "iid" && pilots != "actual") {
        refuse("pilots is \"", pilots, R"(": it must be "auto", "iid" or "actual")");
    }
    return pilots == "iid" || (pilots == "auto" && model.columns().looks_iid());
}

} // namespace

evolution::evolution(const system_model& model, const std::string& pilots)
    : evolution(pilots, whitened(model))
{
}

evolution::evolution(const std::string& pilots, const system_model& white)
    : d_iid(takes_pilots_as_iid(white, pilots)),
      d_devices(white, working_basis(white, d_iid))
{
}

void evolution::start(double variance)
{
    const working_basis& basis = d_devices.basis();
    d_variance = basis.prior_covariance;
    d_sample_variance = basis.load * d_variance;
    scale_variance(variance);
}

void evolution::scale_variance(double factor)
{
    d_variance = factor * d_variance;
    d_sample_variance = factor * d_sample_variance;
    d_average.error = d_variance;
    d_drift = 0;
}

void evolution::start_uninformed()
{
    // Without phases, knowing nothing is a fixed point, which the spectral start leaves.
    const system_model& model = d_devices.model();
    start(model.receiver().hides_phase() ? 1 - spectral_overlap(model) : 1);
}

receiver_average evolution::observe(const antenna_matrix& error) const
{
    const system_model& model = d_devices.model();
    return model.receiver().average(model.signal_covariance(),
                                    d_devices.basis().from.around(error).full());
}

void evolution::step()
{
    const working_basis& basis = d_devices.basis();
    const grid_columns& book = d_devices.model().columns();
    d_variance_used = d_variance;
    d_sample_variance_used = d_sample_variance;

    d_sample_noise = antenna_matrix::identity(d_variance.size());
    if (!basis.linear) {
        const receiver_average seen = observe(d_sample_variance);
        d_sample_noise = jadce::equivalent_noise(
            d_sample_variance,
            basis.from.adjoint().around(antenna_matrix::of(seen.curvature)));
        d_entropy = seen.entropy;
    }
    if (d_iid) {
        d_device_noise = d_sample_variance + d_sample_noise;
    } else {
        const linear_step linear(book, book.signal_spectrum(), d_variance, d_sample_noise);
        d_device_noise = linear.modes.covariance(linear.device_noise);
    }

    d_average = d_devices.average(d_device_noise);

    if (d_iid) {
        d_variance = d_average.error;
        d_sample_variance = basis.load * d_variance;
    } else {
        d_variance = extrinsic_step(d_average.error, d_device_noise, basis.prior_covariance)
                         .variance;
        const linear_step linear(book, book.signal_spectrum(), d_variance, d_sample_noise);
        d_sample_variance = linear.modes.covariance(linear.sample_variance);
    }
}

bool evolution::advance()
{
    allow_interrupt();
    const antenna_matrix before = d_average.error;
    step();
    const auto relative = [](const antenna_matrix& now, const antenna_matrix& then) {
        const double change = (now - then).diagonal().cwiseAbs().sum();
        return change > 0 ? change / std::max(now.trace(), then.trace()) : 0;
    };
    const double change = std::max(relative(d_average.error, before),
                                   relative(d_sample_variance, d_sample_variance_used));
    // The true sequence is monotone. A small step back is the grain of a sampled average.
    const double drift = d_average.error.trace() - before.trace();
    const bool turned = drift * std::exchange(d_drift, drift) < 0;
    return change < (turned ? 2e-3 : 1e-7);
}

double evolution::nmse() const
{
    const working_basis& basis = d_devices.basis();
    const double error = (basis.from.adjoint() * basis.from * d_average.user_error).trace();
    return basis.power > 0 ? (error + basis.unheard_power) / basis.power : 0;
}

matrix evolution::error_covariance() const
{
    const working_basis& basis = d_devices.basis();
    const matrix& shape = d_devices.model().prior().covariance();
    return (basis.from.around(d_average.user_error).full() +
            basis.unheard_power / shape.trace().real() * shape) /
           d_devices.model().devices();
}

matrix evolution::equivalent_noise() const
{
    return d_devices.basis().from.around(d_device_noise).full() /
           d_devices.model().book().mean_energy();
}

double evolution::noise_entropy() const
{
    const system_model& model = d_devices.model();
    return observe(0 * d_variance).entropy * model.length() / model.devices();
}

double evolution::information() const
{
    const system_model& model = d_devices.model();
    const working_basis& basis = d_devices.basis();
    const double half = dof(model.field());
    const double samples = static_cast<double>(model.length()) / model.devices();
    const double heard = basis.load * samples;
    const auto gaussian_information = [&](const antenna_matrix& signal,
                                          const antenna_matrix& noise) {
        return half * diagonalise(signal, noise).snr().array().log1p().sum();
    };

    // What Y tells about Z, in truth and through the Gaussian noise that stands in for it.
    const double stand_in =
        samples * gaussian_information(d_sample_variance_used, d_sample_noise);
    const double receiver = basis.linear ? stand_in : samples * d_entropy - noise_entropy();
    const double prior = heard * d_average.information;
    if (d_iid) {
        return prior + receiver -
               heard * half * (d_variance_used * d_device_noise.inverse()).trace();
    }
    double pilots = 0;
    for (const double snr : diagonalise(d_variance_used, d_sample_noise).snr()) {
        pilots += half * (snr * model.columns().signal_spectrum().array()).log1p().sum() /
                  model.devices();
    }
    return prior - heard * gaussian_information(d_variance_used, d_device_noise) + pilots +
           receiver - stand_in;
}

} // namespace gr::jadce
