// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/packets/slot_grid.h"
#include "kernels/columns.h"
#include "kernels/products.h"
#include "linalg/linear_algebra.h"
#include "phy/front_end/impulses.h"

namespace gr::jadce {
namespace {

// Of the slot's power: the least noise that is believed, well above a float's rounding.
constexpr double quietest_noise = 1e-9;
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

} // namespace

slot_grid::slot_grid(const packet_format& link, const burst_map& map, propagation channel)
    : powers(map.length),
      d_map(map),
      d_channel(std::move(channel)),
      d_burst_length(link.burst_length()),
      d_reader(link.frame_format(0, 0, link.burst_length())),
      d_row_weights(map.rows())
{
}

void slot_grid::load(const rows_view& slot)
{
    // The largest part sets the scale, as squares may lie beyond the range of a float.
    d_samples = slot.topRows(d_burst_length);
    auto parts = Eigen::ArrayXf::Map(reinterpret_cast<float*>(d_samples.data()),
                                     2 * d_samples.size());
    d_scale = std::max<double>(parts.abs().maxCoeff(), 1e-45);
    const auto half = static_cast<float>(1 / std::sqrt(d_scale));
    parts = parts * half * half;
    blank_impulses(d_samples, d_burst_length / d_map.length);

    const rows elements = d_reader.read(d_samples, d_channel);
    Eigen::ArrayXf energies = Eigen::ArrayXf::Zero(elements.cols());
    for (const auto& row : elements.rowwise()) {
        energies += row.array().abs2().transpose();
    }
    d_live.clear();
    for (int m = 0; m < energies.size(); ++m) {
        if (energies(m) > quietest_noise * energies.maxCoeff()) {
            d_live.push_back(m);
        }
    }
    residual.resize(d_map.rows(), static_cast<int>(d_live.size()));
    if (d_live.empty()) {
        return;
    }
    const float unit = 1 / std::sqrt(energies.sum() /
                                     static_cast<float>(elements.rows() * residual.cols()));
    d_scale /= unit;
    for (int m = 0; m < residual.cols(); ++m) {
        for (int t = 0; t < d_map.length; ++t) {
            const auto own = elements.col(d_live[m]).segment(t * d_map.width, d_map.width);
            Eigen::VectorXf::Map(residual.re(m) + t * d_map.pitch, d_map.width) =
                unit * own.real();
            Eigen::VectorXf::Map(residual.im(m) + t * d_map.pitch, d_map.width) =
                unit * own.imag();
        }
    }
    d_noise.reset(residual.cols());
    d_least_power = quietest_noise;
    measure();
}

void slot_grid::measure()
{
    kernels::symbol_energies(residual, d_map.pitch, powers.data());
    powers =
        (powers / static_cast<float>(d_map.width * residual.cols())).max(d_least_power);
}

bool slot_grid::can_whiten() const
{
    return residual.cols() > 1 &&
           d_map.width * d_map.length >= elements_an_antenna * residual.cols();
}

double slot_grid::whitening_work() const
{
    const double antennas = residual.cols();
    return residual.rows() * antennas * (4 + (can_whiten() ? antennas : 0));
}

void slot_grid::whiten(const std::vector<burst*>& all)
{
    const int antennas = residual.cols();
    const int elements = d_map.width * d_map.length;
    if (!can_whiten()) {
        return;
    }
    // Each OFDM symbol counts alike, so that a pulse does not rule the whole slot.
    measure();
    for (int t = 0; t < d_map.length; ++t) {
        std::fill_n(&d_row_weights[t * d_map.pitch], d_map.pitch, 1 / powers(t));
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
        return;
    }
    covariance.diagonal().array() += diagonal_load;
    const matrix from = d_noise.from;
    covariance = adjoint_product(from, product(covariance, from));
    covariance.diagonal().array() += quietest_noise / powers.minCoeff();
    const double pilots = d_map.width * (d_map.end_pilot - d_map.first_pilot);
    d_noise.learn_antennas(covariance,
                           elements,
                           interferer_margin,
                           std::max(1.0, audible_pilot * std::sqrt(antennas) / pilots));
    d_least_power =
        static_cast<float>(quietest_noise * d_noise.to.squaredNorm() / antennas);
    apply(product(from, d_noise.to), all);
    measure();
}

void slot_grid::apply(const matrix& change, const std::vector<burst*>& all)
{
    pack(change, d_small);
    kernels::multiply({ residual }, d_small, d_scratch);
    std::swap(residual, d_scratch);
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

rows slot_grid::user_channel(const burst& one) const
{
    matrix level(d_map.width, residual.cols());
    unpack(one.channel, 0, level);
    rows found = rows::Zero(d_map.width, d_samples.cols());
    found(Eigen::indexing::all, d_live) =
        (d_scale * product(level, d_noise.from)).cast<std::complex<float>>();
    return found;
}

double slot_grid::user_power() const
{
    return d_scale * d_scale * d_noise.from.squaredNorm() /
           static_cast<double>(d_samples.cols());
}

} // namespace gr::jadce
