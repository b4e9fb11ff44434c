// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/slot_cleaner.h"
#include "dsp/convolution.h"
#include "phy/front_end/findings.h"
#include <algorithm>

namespace gr::jadce {
namespace {

// A smaller timing offset leaves an error 43 dB down.
constexpr double least_timing_offset = 0.004;
// On fewer sample vectors, no tone can pass the threshold.
constexpr int least_idle_rows = 32;
constexpr int slot_end = 32; // sample vectors: the neighbours by which an impulse is told

//! The real and imaginary parts, on which Eigen's sums are twice as quick.
auto parts_of(const Eigen::Ref<const matrix>& samples)
{
    return Eigen::ArrayXXd::Map(reinterpret_cast<const double*>(samples.data()),
                                2 * samples.rows(),
                                samples.cols(),
                                Eigen::OuterStride<>(2 * samples.outerStride()));
}

double mean_power(const Eigen::Ref<const matrix>& samples)
{
    return 2 * parts_of(samples).square().mean();
}

} // namespace

slot_cleaner::slot_cleaner(const frame_format& format,
                           int length,
                           const timing_options& options,
                           const front_end_options& checks)
    : d_format(format),
      d_length(length),
      d_options(options),
      d_front_end(checks),
      d_around_slot({ of_a_stream.impulses, checks.correct }),
      d_beacon(beacon_shape(format)),
      d_interpolator(length)
{
}

Eigen::VectorXcd
slot_cleaner::arrived(const beacon_fit& fit, Eigen::Index first, Eigen::Index count) const
{
    const auto start = static_cast<double>(first);
    const matrix shape = delayed(d_beacon, start + fit.timing_offset, count);
    return shape.cwiseProduct(phasor(fit.carrier_offset, -start, count));
}

std::optional<matrix> slot_cleaner::accept(const idle_fit& fit,
                                           const matrix& window,
                                           Eigen::Index idle_row,
                                           Eigen::Index slot_row,
                                           found_slot& slot) const
{
    if (fit.noise > 0) {
        slot.idle_power = fit.noise;
    }
    if (fit.tones.empty()) {
        return std::nullopt;
    }
    matrix tones = sum_of_tones(fit.tones, -idle_row, window.rows(), window.cols());
    if (!holds_tones(window.middleRows(slot_row, d_length),
                     tones.middleRows(slot_row, d_length))) {
        return std::nullopt;
    }
    for (const tone& each : fit.tones) {
        note(slot.findings,
             tone_finding(each.frequency,
                          each.amplitude.cwiseAbs2().mean() / std::max(fit.noise, 1e-300),
                          static_cast<double>(window.rows() - idle_row),
                          d_options.correct_front_end));
    }
    return d_options.correct_front_end ? std::optional(std::move(tones)) : std::nullopt;
}

matrix slot_cleaner::checked(rows& samples,
                             std::initializer_list<Eigen::Index> ends,
                             found_slot& slot)
{
    // Each part has a level of its own, against which an impulse shows.
    Eigen::Index first = 0;
    for (const Eigen::Index end : ends) {
        auto part = samples.middleRows(first, end - first);
        part = d_around_slot.blank(part, slot.findings);
        first = end;
    }
    auto own = samples.middleRows(first, d_length);
    own = d_front_end.clean(own, slot.findings);
    // The slot's last echoes follow it, and beside its end they do not look like impulses.
    const Eigen::Index rest = samples.rows() - first - d_length;
    finding_list unnamed;
    samples.bottomRows(rest) =
        d_around_slot
            .blank(samples.bottomRows(rest + std::min(d_length, slot_end)), unnamed)
            .bottomRows(rest);
    return samples.cast<std::complex<double>>();
}

//! The slot less its tones. Those would fill the places of impulses, and hide weaker ones.
matrix slot_cleaner::without(const Eigen::Ref<const matrix>& own,
                             const Eigen::Ref<const matrix>& tones,
                             found_slot& slot)
{
    rows left = (own - tones).cast<std::complex<float>>();
    for (const Eigen::Index row : d_front_end.blanked()) {
        left.row(row).setZero();
    }
    return d_front_end.blank(left, slot.findings).cast<std::complex<double>>();
}

void slot_cleaner::after_beacon(rows samples, int idle, found_slot& slot)
{
    constexpr int reach = slot_interpolator::reach;
    const Eigen::Index slot_row = samples.rows() - reach - d_length;
    const Eigen::Index beacon_row = slot_row - d_format.slot_offset();
    const Eigen::Index idle_row = beacon_row - idle;
    matrix window = checked(samples, { beacon_row, slot_row }, slot);
    const Eigen::Index span = idle + d_beacon.size();
    // A sample of the slot that is not finite must reach the estimator, which flags it.
    matrix unusable;
    if (!(parts_of(window).square().sum() < usable_limit * usable_limit)) {
        unusable = window.middleRows(slot_row, d_length);
        window = window.unaryExpr(&usable_sample<double>);
    }
    beacon_fit& fit = slot.beacon.value();

    // What the beacon leaves is as good as idle sample vectors.
    const band_edge edge{ fit.carrier_offset,
                          std::max(fit.channel.cwiseAbs2().mean(),
                                   mean_power(window.middleRows(slot_row, d_length))) };
    const auto fit_idle = [&] {
        return fit_idle_rows(window.middleRows(idle_row, span) -
                                 arrived(fit, idle, span) * fit.channel,
                             edge);
    };
    idle_fit quiet = fit_idle();
    // Tones and beacon disturb each other's fit, a hundred times less in each round.
    for (int round = 0; round < 2 && !quiet.tones.empty(); ++round) {
        const matrix near = window.middleRows(beacon_row - beacon_margin,
                                              d_beacon.size() + 2 * beacon_margin);
        const matrix tones =
            sum_of_tones(quiet.tones, idle - beacon_margin, near.rows(), near.cols());
        fit = fit_beacon(d_beacon, less_present(near, tones), fit.carrier_offset);
        quiet = fit_idle();
    }

    const auto tones = accept(quiet, window, idle_row, slot_row, slot);
    auto around = window.bottomRows(d_length + 2 * reach);
    if (unusable.size() > 0) {
        around.middleRows(reach, d_length) = unusable;
    }
    if (tones) {
        const matrix own = without(around.middleRows(reach, d_length),
                                   tones->middleRows(slot_row, d_length),
                                   slot);
        around = less_present(around, tones->bottomRows(around.rows()));
        around.middleRows(reach, d_length) = own;
    }
    slot.samples = in_step(around, fit);

    const double middle = d_format.slot_offset() + 0.5 * (d_length - 1);
    fit.channel *= std::polar(1.0, 2 * M_PI * fit.carrier_offset * middle);
}

rows slot_cleaner::in_step(const Eigen::Ref<const matrix>& around, const beacon_fit& fit)
{
    constexpr int reach = slot_interpolator::reach;
    const double first = -reach - 0.5 * (d_length - 1);
    if (!d_options.correct_timing || std::abs(fit.timing_offset) <= least_timing_offset) {
        const Eigen::VectorXcd unwind = phasor(
            d_options.correct_carrier ? -fit.carrier_offset : 0, first + reach, d_length);
        return (unwind.asDiagonal() * around.middleRows(reach, d_length))
            .cast<std::complex<float>>();
    }
    // The interpolator wants the slot alone, and its band around zero.
    const Eigen::VectorXcd beacon =
        arrived(fit, reach - d_format.slot_offset(), around.rows());
    const auto antennas = static_cast<int>(around.cols());
    d_around.resize(static_cast<int>(around.rows()), antennas);
    for (int m = 0; m < antennas; ++m) {
        const std::complex<double> gain = fit.channel(m);
        float* const re = d_around.re(m);
        float* const im = d_around.im(m);
        for (Eigen::Index n = 0; n < around.rows(); ++n) {
            const std::complex<double> heard = around(n, m);
            const std::complex<double> own = heard == 0.0 ? 0 : beacon(n);
            re[n] = static_cast<float>(heard.real() - gain.real() * own.real() +
                                       gain.imag() * own.imag());
            im[n] = static_cast<float>(heard.imag() - gain.real() * own.imag() -
                                       gain.imag() * own.real());
        }
    }
    const auto turn = [&](double carrier, double from, planes& values) {
        pack(phasor(carrier, from, values.rows()), d_unwind);
        kernels::modulate(
            kernels::modulation::set, { d_unwind, 0 }, { values, 0 }, antennas, values, 0);
    };
    turn(-fit.carrier_offset, first - fit.timing_offset, d_around);
    planes& slot = d_interpolator.advance(d_around, fit.timing_offset);
    if (!d_options.correct_carrier) {
        turn(fit.carrier_offset, first + reach, slot);
    }
    return rows::NullaryExpr(d_length, antennas, [&](Eigen::Index n, Eigen::Index m) {
        return slot.get(static_cast<int>(n), static_cast<int>(m));
    });
}

void slot_cleaner::between_idle_rows(rows samples, int first, found_slot& slot)
{
    const matrix window = checked(samples, { first }, slot);
    matrix own = window.middleRows(first, d_length);
    if (window.rows() - d_length >= least_idle_rows) {
        const matrix usable = window.unaryExpr(&usable_sample<double>);
        const band_edge edge{ 0, mean_power(usable.middleRows(first, d_length)) };
        const idle_fit quiet = fit_idle_rows(usable, edge, first, d_length);
        if (const auto tones = accept(quiet, usable, 0, first, slot)) {
            own = without(own, tones->middleRows(first, d_length), slot);
        }
    }
    slot.samples = own.cast<std::complex<float>>();
}

} // namespace gr::jadce
