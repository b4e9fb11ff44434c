// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/packets/burst_fit.h"
#include "linalg/linear_algebra.h"
#include "model/channel/grid_columns.h"
#include "phy/ofdm/grid.h"
#include <volk/volk.h>

namespace gr::jadce {
namespace {

// Each sweep over the devices gains 7 to 10 dB, and a round starts near its answer.
constexpr int fitting_sweeps = 3;
// The share of a channel's power that may lie anywhere near its paths. It covers the error
// of the delay, and paths that the model lacks.
constexpr double stray_share = 3e-3;
// Single precision holds the detector's matrices up to this SNR, and offsets leak more.
constexpr double most_burst_snr = 1e4;
constexpr double faintest_mode = 1 / most_burst_snr;

Eigen::VectorXcf unit_phasors(const Eigen::ArrayXd& cycles)
{
    return cycles.unaryExpr(
        [](double each) { return std::complex<float>(std::polar(1.0, 2 * M_PI * each)); });
}

} // namespace

burst_air::burst_air(const packet_format& link, const system_model& model)
    : grid(link.ofdm())
{
    const channel_response& response = model.columns().response();
    const int width = grid.subcarriers;
    frequencies = -response.axis(delay_axis).turns().head(width);
    const int count = all_symbols(grid);
    times = (Eigen::ArrayXd::LinSpaced(count, 0, count - 1) - first_pilot_symbol(grid) -
             0.5 * (grid.symbols - 1)) *
            (grid.fft_size + grid.prefix) / link.sample_rate();
    paths = response.path_responses().topRows(width).cast<std::complex<float>>();

    // Stray paths lie a sample apart, from two before the first path to the prefix's end.
    const int strays = grid.prefix + 3;
    matrix responses(width, paths.cols() + strays);
    responses.leftCols(paths.cols()) = response.path_responses().topRows(width) *
                                       response.path_powers().cwiseSqrt().asDiagonal();
    for (int n = 0; n < strays; ++n) {
        responses.col(paths.cols() + n) =
            std::sqrt(stray_share / strays) *
            ramp((n - 2) / link.sample_rate()).cast<std::complex<double>>();
    }
    const eigensystem fading = decompose(adjoint_product(responses, responses));
    const Eigen::Index kept = (fading.values.array() > faintest_mode * width).count();
    mode_powers = fading.values.tail(kept);
    modes = (product(responses, fading.vectors.rightCols(kept)) *
             mode_powers.rsqrt().matrix().asDiagonal())
                .cast<std::complex<float>>();

    offset_variance = std::pow(2 * M_PI * response.given().max_offset, 2) / 3;
    // Paths turn apart no faster than about half the offsets, which include the Doppler
    // shift.
    doppler_variance = offset_variance / 4;
}

Eigen::VectorXcf burst_air::turns(double offset) const
{
    return unit_phasors(offset * times);
}

Eigen::VectorXcf burst_air::ramp(double delay) const
{
    return unit_phasors(-delay * frequencies);
}

burst_fit::burst_fit(const burst_air& response, Eigen::MatrixXcf elements, double noise)
    : d_channel(response),
      d_residual(std::move(elements)),
      d_least_noise(d_residual.cwiseAbs2().mean() / most_burst_snr),
      d_noise(std::max(noise, d_least_noise)),
      d_errors(Eigen::ArrayXd::Zero(response.times.size())),
      d_part(response.grid.subcarriers)
{
}

Eigen::ArrayXd burst_fit::disturbance() const { return d_noise + d_errors; }

void burst_fit::add(const sender& one, float sign)
{
    const Eigen::Index width = one.level.rows();
    const Eigen::VectorXcf turns = sign * d_channel.turns(one.offset);
    const Eigen::MatrixXcf step = (d_channel.times(1) - d_channel.times(0)) * one.slope;
    Eigen::MatrixXcf channel = one.level + d_channel.times(0) * one.slope;
    Eigen::VectorXcf sent(width);
    for (Eigen::Index t = 0; t < turns.size(); ++t, channel += step) {
        sent = turns(t) * one.sent.segment(t * width, width);
        for (Eigen::Index m = 0; m < d_residual.cols(); ++m) {
            volk_32fc_x2_multiply_32fc(
                d_part.data(), sent.data(), channel.col(m).data(), width);
            d_residual.col(m).segment(t * width, width) += d_part;
        }
    }
}

//! The device's own burst must be in the residual.
void burst_fit::fit(sender& one, const Eigen::ArrayXd& weights) const
{
    const Eigen::Index width = one.level.rows();
    const Eigen::Index antennas = d_residual.cols();
    const double total = weights.sum();
    const double centre = (weights * d_channel.times).sum() / total;
    const Eigen::ArrayXd times = d_channel.times - centre;
    const double leverage = (weights * times.square()).sum();

    // The weighted mean of the channel as seen, and its first moment in time.
    Eigen::MatrixXcf sums = Eigen::MatrixXcf::Zero(width, 2 * antennas);
    const Eigen::VectorXcf turns = d_channel.turns(one.offset);
    const Eigen::VectorXcf ramp = d_channel.ramp(one.delay);
    Eigen::ArrayXcf sent(width);
    Eigen::ArrayXcf seen(width);
    for (Eigen::Index t = 0; t < turns.size(); ++t) {
        if (weights(t) == 0) {
            continue;
        }
        sent = (static_cast<float>(weights(t) / total) * turns(t) *
                one.sent.segment(t * width, width).cwiseProduct(ramp))
                   .conjugate();
        for (Eigen::Index m = 0; m < antennas; ++m) {
            seen = sent * d_residual.col(m).segment(t * width, width).array();
            sums.col(m).array() += seen;
            sums.col(antennas + m).array() += static_cast<float>(times(t)) * seen;
        }
    }
    const matrix in_modes = (d_channel.modes.adjoint() * sums).cast<std::complex<double>>();
    matrix moment = total * in_modes.rightCols(antennas);

    const Eigen::ArrayXd prior =
        (one.power() + one.error.minCoeff()) * d_channel.mode_powers;
    const Eigen::ArrayXd level_error = prior / (1 + prior * total);
    const Eigen::ArrayXd slope_error = d_channel.doppler_variance * prior /
                                       (1 + d_channel.doppler_variance * prior * leverage);
    matrix level =
        (total * level_error).matrix().asDiagonal() * in_modes.leftCols(antennas);

    // A Newton step on the offset, beside the slope. What it turns leaves the moment.
    const Eigen::ArrayXd left = 1 - slope_error * leverage;
    const double curvature =
        2 * leverage * (left * level.rowwise().squaredNorm().array()).sum();
    const double pull =
        2 * (left * level.conjugate().cwiseProduct(moment).rowwise().sum().imag().array())
                .sum();
    const double offset_error =
        d_channel.offset_variance / (1 + d_channel.offset_variance * curvature);
    const double step = offset_error * pull -
                        2 * M_PI * one.offset / (1 + d_channel.offset_variance * curvature);
    moment -= std::complex<double>(0, step * leverage) * level;
    const matrix slope = slope_error.matrix().asDiagonal() * moment;
    level -= centre * slope;

    matrix amplitudes(level.rows(), 2 * antennas);
    amplitudes << level, slope;
    const Eigen::MatrixXcf responses =
        ramp.asDiagonal() *
        (d_channel.modes *
         (std::polar(1.0, -step * centre) * amplitudes).cast<std::complex<float>>());
    one.level = responses.leftCols(antennas);
    one.slope = responses.rightCols(antennas);
    one.offset += step / (2 * M_PI);
    one.error = (level_error.sum() + slope_error.sum() * times.square()) / width +
                offset_error * one.power() * times.square();
    one.freedom = total * level_error.sum() + leverage * slope_error.sum();
}

Eigen::ArrayXd burst_fit::symbol_powers() const
{
    const Eigen::VectorXf each = d_residual.cwiseAbs2().rowwise().mean();
    return each.reshaped(d_channel.grid.subcarriers, d_channel.times.size())
        .colwise()
        .mean()
        .cast<double>();
}

void burst_fit::refit(std::vector<sender>& all)
{
    const int first = first_pilot_symbol(d_channel.grid);
    const int pilots = d_channel.grid.symbols;
    for (int sweep = 0; sweep < fitting_sweeps; ++sweep) {
        // Expected symbols fit part of the noise, so the residual understates what they
        // miss.
        Eigen::ArrayXd variances = symbol_powers().max(d_noise);
        for (const sender& one : all) {
            variances += one.power() * std::max(1.0 - one.sent.cwiseAbs2().mean(), 0.0);
        }
        Eigen::ArrayXd of_pilots = Eigen::ArrayXd::Zero(variances.size());
        of_pilots.segment(first, pilots) = 1 / d_noise;
        variances.segment(first, pilots) = d_noise;
        for (sender& one : all) {
            restore(one);
            fit(one, one.payload ? variances.inverse() : of_pilots);
            subtract(one);
        }
    }

    d_errors.setZero();
    double freedom = 0;
    bool all_known = true;
    for (const sender& one : all) {
        d_errors += one.error;
        freedom += one.freedom;
        all_known = all_known && one.payload;
    }
    // Past half, the devices' shares overlap too much to be summed.
    const double left = std::max(1 - freedom / static_cast<double>(d_residual.rows()), 0.5);
    if (all_known) {
        d_noise = std::max(symbol_powers().mean() / left, d_least_noise);
    }
}

} // namespace gr::jadce
