// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/bursts/burst_estimator.h"
#include "kernels/products.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// The share of a channel's power that may lie anywhere near its paths. It covers the error
// of the delay, and paths that the model lacks.
constexpr double stray_share = 3e-3;
// Of its power. CFOs leak more than this into the next subcarrier.
constexpr double faintest_mode = 1e-4;
// Paths turn apart at about half the CFOs, which include the Doppler shift.
constexpr double doppler_share = 0.25;
// The RMS change of a channel by the end of a burst, beyond which a slope cannot follow it.
constexpr double largest_fade = 0.4;
// Of the subcarrier spacing. Even with no max_offset, a CFO may show by this much.
constexpr double least_cfo = 2e-3;
// In cycles over the band, so that a step stays on the main lobe.
constexpr double longest_delay_step = 0.15;
// In radians at the RMS time of the fit, within which the turn is nearly linear.
constexpr double longest_cfo_step = 0.4;
// A fit has settled if its steps gain fewer nats in delay, and are this short in CFO.
constexpr double settled_gain = 3;
constexpr double settled_step = 0.1;
// Of the strongest mode, so that a burst that has faded can come back.
constexpr float least_mode_snr = 0.5F;

auto real_of(planes& values, int col)
{
    return Eigen::ArrayXf::Map(values.re(col), values.rows());
}
auto imag_of(planes& values, int col)
{
    return Eigen::ArrayXf::Map(values.im(col), values.rows());
}

} // namespace

burst_estimator::burst_estimator(const burst_map& map,
                                 double sample_rate,
                                 const channel_response& response,
                                 std::optional<double> doppler)
    : d_map(map),
      d_delays(response.axis(delay_axis).turns().head(map.width),
               response.axis(delay_axis).low(),
               response.axis(delay_axis).high()),
      d_radians_a_hz(2 * M_PI * (map.ofdm.fft_size + map.ofdm.prefix) / sample_rate),
      d_cfo_variance(std::pow(cfo_of(std::max(response.given().max_offset,
                                              least_cfo * sample_rate / map.ofdm.fft_size)),
                              2) /
                     3),
      d_doppler_variance(
          std::min(doppler ? std::pow(cfo_of(*doppler), 2) : doppler_share * d_cfo_variance,
                   std::pow(largest_fade / map.times.abs().maxCoeff(), 2)))
{
    // Stray paths lie a sample apart, from two before the first path to the prefix's end.
    const int strays = map.ofdm.prefix + 3;
    const Eigen::Index paths = response.path_powers().size();
    matrix responses(map.width, paths + strays);
    responses.leftCols(paths) = response.path_responses().topRows(map.width) *
                                response.path_powers().cwiseSqrt().asDiagonal();
    for (int n = 0; n < strays; ++n) {
        responses.col(paths + n) =
            std::sqrt(stray_share / strays) * d_delays.ramp((n - 2) / sample_rate);
    }
    const eigensystem fading = decompose(adjoint_gram(responses));
    const Eigen::Index kept = (fading.values.array() > faintest_mode * map.width).count();
    const vector powers = fading.values.tail(kept);
    const matrix shapes = product(responses, fading.vectors.rightCols(kept)) *
                          powers.cwiseSqrt().cwiseInverse().asDiagonal();
    const matrix coupling = adjoint_product(
        shapes, (2 * M_PI / d_delays.extent() * d_delays.turns()).asDiagonal() * shapes);
    d_powers = powers.cast<float>();
    pack(shapes, d_modes);
    pack(coupling, d_coupling);
    d_coupling_powers = coupling.cwiseAbs2().cast<float>();
    d_delayed = d_modes;
}

//! Leaves in d_heard what the grid and the present fit show of each mode. Sets the power
//! of the prior, and returns the evidence.
double burst_estimator::observe(burst& one,
                                const planes& grid,
                                const Eigen::ArrayXf& weights,
                                bool with_data)
{
    kernels::burst_view view = one.view(d_map, one.sent, weights);
    view.first = with_data ? view.first : d_map.first_pilot;
    view.end = with_data ? view.end : d_map.end_pilot;
    kernels::despread(view, grid, d_sums);
    d_gain = d_moment = 0;
    for (int t = view.first; t < view.end; ++t) {
        const double gain = weights(t) * one.coherence(t) * one.certainty(t);
        d_gain += gain;
        d_moment += gain * d_map.times(t) * d_map.times(t);
    }
    // The burst's own share goes back at the mean gain. Gains that differ between
    // subcarriers then slow the fit, but do not bias it.
    const int antennas = grid.cols();
    d_factors.assign(antennas, d_gain);
    d_factors.resize(d_sums.cols(), d_moment);
    d_factors.resize(2 * d_factors.size(), 1);
    kernels::combine(
        one.channel, d_factors.data(), d_sums, &d_factors[d_sums.cols()], d_sums);
    d_delays.turn(one.delay, { d_modes, 0 }, modes(), d_delayed, 0);
    kernels::multiply_adjoint({ d_delayed }, d_sums, d_heard);

    const auto gain = static_cast<float>(d_gain);
    const float unit = 1 / std::sqrt(gain * static_cast<float>(antennas));
    d_energies.setZero(modes());
    for (int m = 0; m < antennas; ++m) {
        d_energies +=
            (unit * real_of(d_heard, m)).square() + (unit * imag_of(d_heard, m)).square();
    }
    // Fisher scoring on the power. The first step is taken from next to none.
    const float least = least_mode_snr / d_powers.maxCoeff();
    float snr = std::max(gain * static_cast<float>(one.prior_power), least);
    d_shrink = d_powers * (snr / (1 + snr * d_powers)).square();
    snr =
        std::max((d_shrink * (d_energies - 1)).sum() / (d_shrink * d_powers).sum(), least);
    one.prior_power = snr / gain;
    d_snrs = snr * d_powers;
    d_shrink = d_snrs / (1 + d_snrs);
    return static_cast<double>(antennas) *
           (d_energies * d_shrink - (1 + d_snrs).log()).sum();
}

double burst_estimator::pilot_evidence(burst& one,
                                       const planes& grid,
                                       const Eigen::ArrayXf& weights)
{
    return observe(one, grid, weights, false);
}

//! By Newton's method: the step in cycles over the band, and what it gains in nats.
std::pair<double, double> burst_estimator::delay_step()
{
    kernels::multiply({ d_coupling }, d_heard, d_coupled);
    const int antennas = d_heard.cols() / 2;
    double slope = 0;
    for (int m = 0; m < antennas; ++m) {
        // Equal weights would give 0, so these are the shrinkages less 1, which keep their
        // digits.
        slope -= ((real_of(d_heard, m) * imag_of(d_coupled, m) -
                   imag_of(d_heard, m) * real_of(d_coupled, m)) /
                  (1 + d_snrs))
                     .sum();
    }
    // A channel with fewer paths than the prior has a sharper peak than Fisher's.
    double expected = 1e-9;
    double observed = 0;
    for (int r = 0; r < modes(); ++r) {
        const auto weights =
            d_coupling_powers.col(r).array() * (1 / (1 + d_snrs(r)) - 1 / (1 + d_snrs));
        expected += (weights * (d_snrs - d_snrs(r))).sum();
        observed += (weights * (d_energies - d_energies(r))).sum();
    }
    const double information = std::max(expected, observed);
    const double step = std::clamp(2 * slope / (d_gain * antennas * information),
                                   -longest_delay_step,
                                   longest_delay_step);
    return { step, step * slope / d_gain };
}

void burst_estimator::refit(burst& one, planes& grid, const Eigen::ArrayXf& weights)
{
    one.evidence = observe(one, grid, weights, true);
    const auto [shift, delay_gain] = delay_step();
    one.delay =
        std::clamp(one.delay + shift / d_delays.extent(), d_delays.low(), d_delays.high());

    const int antennas = grid.cols();
    const auto gain = static_cast<float>(d_gain);
    const auto moment = static_cast<float>(std::max(d_moment, 1e-6 * d_gain));
    d_slope_shrink = d_snrs * static_cast<float>(d_doppler_variance * moment / gain);
    d_slope_shrink /= 1 + d_slope_shrink;

    // A Newton step on the CFO, beside the slope. What it turns leaves the slope.
    double curvature = 0;
    double pull = 0;
    double energy = 0;
    for (int m = 0; m < antennas; ++m) {
        auto re = real_of(d_heard, m);
        auto im = imag_of(d_heard, m);
        re *= d_shrink / gain;
        im *= d_shrink / gain;
        energy += (re.square() + im.square()).sum();
        curvature +=
            2 * moment * ((1 - d_slope_shrink) * (re.square() + im.square())).sum();
        pull += 2 * ((1 - d_slope_shrink) * (re * imag_of(d_heard, antennas + m) -
                                             im * real_of(d_heard, antennas + m)))
                        .sum();
    }
    one.cfo_error = 1 / (1 / d_cfo_variance + 2 * moment * energy);
    const double longest = longest_cfo_step * std::sqrt(gain / moment);
    const auto step = static_cast<float>(
        std::clamp((pull - one.cfo / d_cfo_variance) / (1 / d_cfo_variance + curvature),
                   -longest,
                   longest));
    for (int m = 0; m < antennas; ++m) {
        auto re = real_of(d_heard, antennas + m);
        auto im = imag_of(d_heard, antennas + m);
        re = d_slope_shrink * (re / moment + step * imag_of(d_heard, m));
        im = d_slope_shrink * (im / moment - step * real_of(d_heard, m));
    }

    one.add_to(d_map, grid, 1);
    kernels::multiply({ d_delayed }, d_heard, one.channel);
    one.cfo += step;
    one.rotate(d_map);
    one.add_to(d_map, grid, -1);

    one.gain =
        delay_gain > settled_gain || std::abs(step) > settled_step * longest ? 0 : d_gain;
    one.error = d_shrink.sum() / (d_gain * d_map.width);
    one.leverage = one.end - one.first == d_map.length ? one.error : 0;
    one.power = energy / (antennas * d_map.width) + one.error;
    one.slope_error = d_slope_shrink.sum() / (static_cast<double>(moment) * d_map.width) +
                      one.cfo_error * one.power;
}

} // namespace gr::jadce
