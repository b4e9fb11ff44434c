// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/bursts/burst_grid.h"
#include "kernels/columns.h"
#include "kernels/products.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// Of the residual's power. A covariance in floats resolves no less.
constexpr double diagonal_load = 1e-5;
// A direction is whitened if it is this much stronger than chance makes the rest. The
// bursts of a crowd stay below that, and are better left to the detector.
constexpr double interferer_margin = 1;
// The RMS spread of the residual's eigenvalues that is left alone. It costs 0.1 dB.
constexpr double white_enough = 0.15;
// A strong direction may be a device, so it is left loud enough for its pilot to show. Over
// the noise, that is this energy times the root of the antennas: ten deviations of a scan.
constexpr double audible_pilot = 22;
// Elements for each antenna that a covariance needs.
constexpr int elements_an_antenna = 4;
// Over the median power of a symbol's elements. Noise on one antenna passes it once in
// 1,000.
constexpr float excision_ratio = 10;
// The elements from which that median is taken, at least.
constexpr int median_elements = 24;
// The noise beside the open bursts is a difference of estimates, and so is taken to be at
// least this share of the residual.
constexpr float least_detector_noise = 0.15F;

} // namespace

burst_grid::burst_grid(int width, int length, int pilots)
    : powers(length),
      d_width(width),
      d_pitch(kernels::round_to_line(width)),
      d_length(length),
      d_pilots(pilots),
      d_row_weights(static_cast<std::size_t>(d_pitch) * length)
{
}

burst_grid::burst_grid(const burst_map& map)
    : burst_grid(map.width, map.length, map.width * map.ofdm.symbols)
{
}

void burst_grid::excise()
{
    const int step = std::max(1, d_width / median_elements);
    for (int top = 0; top < residual.rows(); top += d_pitch) {
        const auto part = [&](float* plane) {
            return Eigen::ArrayXf::Map(plane + top, d_width);
        };
        d_elements.setZero(d_width);
        for (int m = 0; m < residual.cols(); ++m) {
            d_elements += part(residual.re(m)).square() + part(residual.im(m)).square();
        }
        d_sorted.clear();
        for (int k = 0; k < d_width; k += step) {
            d_sorted.push_back(d_elements(k));
        }
        const auto middle =
            d_sorted.begin() + static_cast<std::ptrdiff_t>(d_sorted.size() / 2);
        std::nth_element(d_sorted.begin(), middle, d_sorted.end());
        const float limit = excision_ratio * *middle;
        if (limit > 0 && d_elements.maxCoeff() > limit) {
            d_elements = limit / d_elements.max(limit);
            for (int m = 0; m < residual.cols(); ++m) {
                part(residual.re(m)) *= d_elements;
                part(residual.im(m)) *= d_elements;
            }
        }
    }
}

double burst_grid::normalise()
{
    const double power = energies(residual).mean() / (d_width * d_length);
    if (!(power > 0)) {
        return 0;
    }
    blend(1 / std::sqrt(power), residual, 0, residual, residual);
    return 1 / std::sqrt(power);
}

void burst_grid::start(double least_noise)
{
    const vector each = energies(residual);
    d_heard = std::max<int>(1, (each.array() > quietest_noise * each.maxCoeff()).count());
    d_model.reset(residual.cols());
    d_least_noise = least_noise;
    d_least_power = static_cast<float>(least_noise);
    present.setOnes(d_length);
    measure();
}

void burst_grid::measure()
{
    kernels::symbol_energies(residual, d_pitch, powers.data());
    powers = (powers / static_cast<float>(d_width * d_heard)).max(d_least_power);
}

bool burst_grid::can_whiten() const
{
    return residual.cols() > 1 &&
           d_width * d_length >= elements_an_antenna * residual.cols();
}

double burst_grid::whitening_work() const
{
    const double antennas = residual.cols();
    return residual.rows() * antennas * (4 + (can_whiten() ? antennas : 0));
}

bool burst_grid::whiten(const std::vector<burst*>& all, double floor)
{
    const int antennas = residual.cols();
    const int elements = d_width * d_length;
    if (!can_whiten()) {
        return false;
    }
    // Each OFDM symbol counts alike, so that a pulse does not rule the whole grid.
    measure();
    for (int t = 0; t < d_length; ++t) {
        std::fill_n(&d_row_weights[t * d_pitch], d_pitch, 1 / powers(t));
    }
    d_scratch.resize(residual.rows(), antennas);
    kernels::weigh_rows(d_row_weights.data(),
                        1 / static_cast<float>(elements),
                        { residual, 0 },
                        antennas,
                        d_scratch,
                        0);
    kernels::multiply_adjoint({ residual }, d_scratch, d_small);
    matrix covariance = hermitian_part(unpack(d_small));
    const matrix excess = covariance - matrix::Identity(antennas, antennas);
    if (excess.squaredNorm() < antennas * (white_enough * white_enough +
                                           static_cast<double>(antennas) / elements)) {
        return false;
    }
    covariance.diagonal().array() += diagonal_load + floor / powers.mean();
    const matrix from = d_model.from;
    covariance = adjoint_product(from, product(covariance, from));
    covariance.diagonal().array() += d_least_noise / powers.minCoeff();
    d_model.learn_antennas(covariance,
                           elements,
                           interferer_margin,
                           std::max(1.0, audible_pilot * std::sqrt(antennas) / d_pilots));
    d_least_power = static_cast<float>(d_least_noise * d_model.to.squaredNorm() / antennas);
    apply(product(from, d_model.to), all);
    measure();
    return true;
}

void burst_grid::apply(const matrix& change, const std::vector<burst*>& all)
{
    pack(change, d_small);
    kernels::multiply({ residual }, d_small, d_scratch);
    std::swap(residual, d_scratch);
    carry(change, all);
}

double burst_grid::whitening_gain() const
{
    // The median, as a dead antenna is raised without bound.
    vector gains = d_model.to.rowwise().squaredNorm();
    const auto middle = gains.begin() + (gains.size() - 1) / 2;
    std::nth_element(gains.begin(), middle, gains.end());
    return *middle;
}

void burst_grid::restore(const std::vector<burst*>& all)
{
    if (!d_model.from.isIdentity(0)) {
        carry(d_model.from, all);
    }
}

void burst_grid::carry(const matrix& change, const std::vector<burst*>& all)
{
    if (all.empty()) {
        return;
    }
    const Eigen::Index antennas = change.rows();
    matrix both = matrix::Zero(2 * antennas, 2 * antennas);
    both.topLeftCorner(antennas, antennas) = both.bottomRightCorner(antennas, antennas) =
        change;
    pack(both, d_small);
    for (burst* one : all) {
        kernels::multiply({ one->channel }, d_small, d_changed);
        std::swap(one->channel, d_changed);
    }
}

// The channels have fitted part of the noise. If their errors sum to E, noise of power N
// leaves a residual of N^2 / (N + E).
void burst_grid::weigh(const burst_map& map, const std::vector<burst*>& all)
{
    measure();
    errors.setZero(map.length);
    for (const burst* one : all) {
        errors +=
            one->certainty * (static_cast<float>(one->error) +
                              static_cast<float>(one->slope_error) * map.times.square());
    }
    noise = (powers + (powers * (powers + 4 * errors)).sqrt()) / 2;
    weights = present / noise;
}

void burst_grid::weigh_beside(const burst_map& map, double uncertainty, double drift)
{
    const float at_pilots = map.of_pilots(noise).minCoeff();
    weights = present / ((noise + errors - static_cast<float>(uncertainty))
                             .max(noise.min(at_pilots))
                             .max(least_detector_noise * noise) +
                         static_cast<float>(drift) * map.times.square());
}

} // namespace gr::jadce
