// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/learning/learner.h"
#include "linalg/linear_algebra.h"
#include "model/receivers/fixed_step.h"
#include <gnuradio/jadce/bernoulli_gaussian.h>
#include <gnuradio/jadce/gaussian_receiver.h>

namespace gr::jadce {
namespace {

// A change of gain moves the devices with the noise, and the pool then takes them for
// noise. Smaller steps than this leave them in sight.
constexpr double doubtful_step = 2;
// A learner that hears nobody may be locked out. Asking this often costs silence little
// time.
constexpr int doubtful_silence = 4;

double power_of(const matrix& covariance) { return covariance.trace().real(); }

//! EM never leaves the range of a singular covariance, so every direction gets a little.
matrix opened(matrix covariance, double share)
{
    covariance.diagonal().array() +=
        share * power_of(covariance) / static_cast<double>(covariance.rows());
    return covariance;
}

system_model with_channel(const system_model& model,
                          const vector& activity,
                          const matrix& covariance,
                          const std::optional<per_device>& gains)
{
    return model.with_prior(
        bernoulli_gaussian(activity, covariance, gains, model.prior().spread_db()));
}

std::optional<per_device> given_gains(const prior& law)
{
    return law.has_gains() ? std::optional<per_device>(law.gains()) : std::nullopt;
}

//! The rows with more energy than noise has once in 10,000, by Wilson and Hilferty's rule.
//! A weak device that is taken for a strong one looks silent, and would never be measured.
mask above_the_noise(const matrix& r, const mode_basis& modes, double dof)
{
    const Eigen::ArrayXd shrink = modes.snr().array() / (10 + modes.snr().array());
    const double spread = shrink.square().sum() / (9 * dof * std::pow(shrink.sum(), 2));
    const double limit = shrink.sum() * std::pow(1 - spread + 3.7 * std::sqrt(spread), 3);
    return (r.cwiseAbs2().array().rowwise() * (shrink / modes.noise.array()).transpose())
               .rowwise()
               .sum() > limit;
}

} // namespace

void learner::pooled_covariance::add(const matrix& value,
                                     double value_weight,
                                     double forgetting)
{
    weight = forgetting * weight + value_weight;
    mean += value_weight / weight * (value - mean);
}

// A full covariance from few samples can explain anything. Ledoit and Wolf's rule moves it
// towards a shape by as much of its distance as sampling error accounts for.
matrix learner::pooled_covariance::shrunk(const matrix& shape, double dof) const
{
    const matrix target = power_of(mean) / power_of(shape) * shape;
    const double sampling = std::pow(power_of(mean), 2) / (dof * std::max(weight, 1.0));
    const double share = sampling / std::max(sampling, (mean - target).squaredNorm());
    return hermitian_part(mean + share * (target - mean));
}

learner::learner(const system_model& guess, double forgetting)
    : d_guess(with_step_fixed(guess)),
      d_model(d_guess),
      d_forgetting(forgetting),
      d_gaussian_prior(guess.prior().is_gaussian()),
      d_past{ 0,
              0,
              { guess.prior().covariance() },
              { guess.receiver().noise() },
              gain_learner(guess.devices()) },
      d_present(d_past)
{
}

bool learner::begin(const rows_view& received)
{
    d_stepping = false;
    d_present = d_past;
    d_noise_before = power_of(d_model.receiver().noise());
    if (d_past.frames > 0 || !d_gaussian_prior ||
        d_guess.receiver().quantizer() != nullptr) {
        return false;
    }
    // A guess in the wrong units keeps its SNR, and takes its scale from the first frame.
    const double power =
        received.cast<std::complex<double>>().squaredNorm() / d_guess.length();
    const double noise = power_of(d_guess.receiver().noise());
    const double scale = power / (power_of(d_guess.signal_covariance()) + noise);
    if (scale < 10 && power > noise / 100) {
        return false;
    }
    const prior& law = d_guess.prior();
    d_model =
        with_channel(d_guess, law.activity(), scale * law.covariance(), given_gains(law))
            .with_noise(matrix(scale * d_guess.receiver().noise()));
    d_past.channel.mean = d_model.prior().covariance();
    d_past.noise.mean = d_model.receiver().noise();
    d_present = d_past;
    return true;
}

bool learner::end(const estimate_result& result)
{
    const bool is_first = d_past.frames == 0;
    d_past = d_present;
    d_silent_frames = result.active.any() ? 0 : d_silent_frames % doubtful_silence + 1;
    const double step = power_of(d_model.receiver().noise()) / d_noise_before;
    return !is_first && !d_guess.receiver().hides_phase() &&
           (std::max(step, 1 / step) > doubtful_step ||
            d_silent_frames == doubtful_silence);
}

// While the noise level is wrong, false devices stand in for noise or real ones hide in it.
// So the level goes first, alone, and from this frame only.
bool learner::follow_noise_step(double residual)
{
    const double chance =
        1 / std::sqrt(dof(d_model.field()) * d_model.length() * d_model.antennas());
    const double slack = d_stepping || d_past.frames == 0 ? std::max(0.05, chance)
                                                          : std::max(0.25, 5 * chance);
    const double factor = std::clamp(residual, 0.01, 100.0);
    if (std::abs(std::log(factor)) < slack) {
        return false;
    }
    const matrix noise = floored(factor * d_model.receiver().noise());
    const double moved = power_of(noise) / power_of(d_model.receiver().noise());
    d_stepping = true;
    d_past.noise.mean *= moved;
    d_model = d_model.with_noise(noise);
    return std::abs(std::log(moved)) > slack / 2;
}

//! Noise far under a quantizer's step or a float's rounding leaves no trace to come back
//! by.
matrix learner::floored(matrix noise) const
{
    const quantized_receiver* quantizer = d_guess.receiver().quantizer();
    const double least = quantizer != nullptr
                             ? 1e-4 * std::pow(quantizer->step(), 2)
                             : 1e-13 * power_of(d_model.signal_covariance());
    noise *= std::max(1.0, least * d_model.antennas() / power_of(noise));
    return opened(noise, 1e-10);
}

void learner::pool_activity(double active)
{
    const bool jumped = std::abs(active - d_past.active) > 5 * std::sqrt(d_past.active) + 5;
    d_present.frames =
        1 + (jumped ? std::min(d_past.frames, 1.0) : d_past.frames) * d_forgetting;
    d_present.active += (active - d_present.active) / d_present.frames;
}

void learner::pool_noise(const working_basis& basis,
                         const frame_evidence& evidence,
                         double active)
{
    // At the likeliest noise the scores have the covariance that the model expects. This
    // step has that fixed point, stays positive definite, and is faster than EM's.
    const eigensystem expected = decompose(evidence.curvature.full());
    const vector scales = expected.values.cwiseMax(1e-12 * expected.values.maxCoeff())
                              .cwiseSqrt()
                              .cwiseInverse();
    const antenna_matrix whiten =
        antenna_matrix::of(expected.vectors).around(antenna_matrix::of_diagonal(scales));
    const double samples = std::max(d_model.length() - active, 0.1 * d_model.length());
    d_present.noise.add(
        (basis.from * whiten).around(evidence.scatter).full(), samples, d_forgetting);
}

void learner::pool_channels(const working_basis& basis,
                            const estimate_result& result,
                            const frame_evidence& evidence)
{
    const mode_basis modes =
        diagonalise(antenna_matrix::of_diagonal(basis.signal), evidence.r_noise);
    const Eigen::ArrayXd unit_snr = modes.snr();
    const matrix r = transform_rows(modes.to.full(), unpack(*evidence.r));
    const mask loud = d_model.prior().has_gains() && !d_guess.prior().has_gains()
                          ? above_the_noise(r, modes, dof(d_model.field()))
                          : mask::Zero(d_model.devices());
    std::vector<int> heard;
    for (int n = 0; n < d_model.devices(); n++) {
        if ((result.activity(n) > 1e-3 || loud(n)) && basis.strength(n) > 0) {
            heard.push_back(n);
        }
    }
    // The posterior moments of each active row, over its strength, in the modes.
    matrix means = r(heard, Eigen::indexing::all);
    const vector weights = result.activity(heard).cast<double>();
    vector variances = vector::Zero(d_model.antennas());
    for (int i = 0; i < means.rows(); i++) {
        const int n = heard[i];
        const double strength = basis.strength(n);
        const Eigen::ArrayXd shrink = strength * unit_snr / (1 + strength * unit_snr);
        means.row(i) *= (shrink / std::sqrt(strength)).matrix().asDiagonal();
        const Eigen::ArrayXd variance = shrink * modes.noise.array() / strength;
        variances += weights(i) * variance.matrix();
        if ((weights(i) > 0.9 || loud(n)) && shrink.sum() > 0.5) {
            const Eigen::ArrayXd moments =
                means.row(i).cwiseAbs2().transpose().array() + variance;
            const double relative =
                (shrink * moments / modes.signal.array().max(1e-300)).sum() / shrink.sum();
            d_present.gains.add(n,
                                relative * d_model.prior().gains()(n) *
                                    power_of(d_model.prior().covariance()),
                                dof(d_model.field()) * shrink.sum(),
                                d_forgetting);
        }
    }
    // The past fades only as evidence replaces it, so silence wipes out nothing.
    const double count = weights.sum();
    if (count > 0.5) {
        const antenna_matrix moments = antenna_matrix::of(scatter(means, weights)) +
                                       antenna_matrix::of_diagonal(variances);
        const double usual = std::max(count, (1 - d_forgetting) * d_past.channel.weight);
        d_present.channel.add((basis.from * modes.from).around(moments).full() /
                                  (count * basis.mean_strength),
                              count,
                              std::pow(d_forgetting, count / usual));
    }
}

system_model learner::pooled_model() const
{
    const prior& guess = d_guess.prior();
    const double samples = dof(d_model.field());
    const double factor =
        std::max(d_present.active, 0.5) / std::max(guess.activity().sum(), 1e-300);
    // A device that is known to be always on stays so.
    const vector activity = (guess.activity().array() < 1)
                                .select((factor * guess.activity()).cwiseMin(0.999), 1);
    matrix noise = d_present.noise.shrunk(d_guess.receiver().noise(), samples);
    if (!d_gaussian_prior) {
        return d_model.with_activity(activity).with_noise(floored(noise));
    }

    matrix covariance =
        opened(d_present.channel.shrunk(opened(guess.covariance(), 0.01), samples), 1e-6);
    std::optional<per_device> gains = given_gains(guess);
    if (const vector powers = d_present.gains.powers(); !gains && powers.size() > 0) {
        gains = powers / powers.mean();
        covariance *= powers.mean() / power_of(covariance);
    }
    // One bit sees no common scale, so the guess keeps it from drifting.
    if (const auto* quantizer = d_guess.receiver().quantizer();
        quantizer != nullptr && quantizer->bits() == 1) {
        const double pull = power_of(guess.covariance()) / power_of(covariance);
        covariance *= pull;
        noise *= pull;
    }
    return with_channel(d_model, activity, covariance, gains).with_noise(floored(noise));
}

//! Returns true if that changed the model. A new spectrum means new pilots for the solver,
//! so it changes only when the pool plainly asks for it.
bool learner::pool_spectrum(const frame_evidence& evidence)
{
    const receiver& told = d_model.receiver();
    if (evidence.spectrum.is_empty() || !told.is_linear()) {
        return false;
    }
    // The level is learned apart, and may step.
    periodogram seen = evidence.spectrum;
    seen.scale(told.spectrum());
    seen.scale(vector::Constant(d_model.length(), 1 / seen.mean_power()));
    d_present.spectrum.pool(seen, d_forgetting);

    periodogram against = d_present.spectrum;
    against.scale(told.spectrum().cwiseInverse());
    if (!against.is_coloured()) {
        return false;
    }
    vector spectrum = d_present.spectrum.shape();
    if (d_model.field() == number_field::real &&
        d_model.propagation().frequencies.empty()) {
        auto tail = spectrum.tail(spectrum.size() - 1);
        tail = vector((tail + tail.reverse()) / 2);
    }
    const double factor = d_present.spectrum.mean_power() / against.mean_power();
    d_past.noise.mean *= factor;
    d_present.noise.mean *= factor;
    d_model =
        d_model.with_receiver(gaussian_receiver(matrix(factor * told.noise()), spectrum));
    return true;
}

bool learner::revise(const working_basis& basis,
                     const estimate_result& result,
                     const frame_evidence& evidence)
{
    const system_model before = d_model;
    const bool stepped = follow_noise_step(result.residual);
    d_present = d_past;
    if (stepped || evidence.r == nullptr) {
        return stepped;
    }
    const double active = result.activity.cast<double>().sum();
    pool_activity(active);
    pool_noise(basis, evidence, active);
    if (d_gaussian_prior) {
        pool_channels(basis, result, evidence);
    }
    d_model = pooled_model();
    if (pool_spectrum(evidence)) {
        return true;
    }

    const prior& old_law = before.prior();
    const prior& new_law = d_model.prior();
    const antenna_matrix noise_change =
        basis.to.around(antenna_matrix::of(d_model.receiver().noise())) -
        antenna_matrix::identity(d_model.antennas());
    const Eigen::ArrayXd gain_change =
        (new_law.gains().array() + 1e-300) / (old_law.gains().array() + 1e-300);
    return noise_change.full().squaredNorm() > 0.02 * d_model.antennas() ||
           (new_law.covariance() - old_law.covariance()).norm() >
               0.2 * old_law.covariance().norm() ||
           std::abs(new_law.activity().sum() - old_law.activity().sum()) >
               0.3 * old_law.activity().sum() ||
           (gain_change.log().abs() > 1.5).any();
}

} // namespace gr::jadce
