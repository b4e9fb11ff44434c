// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/packets/slot_grid.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {

slot_grid::slot_grid(const packet_format& link, const burst_map& map, propagation channel)
    : burst_grid(map),
      d_map(map),
      d_channel(std::move(channel)),
      d_burst_length(link.burst_length()),
      d_fft_size(link.ofdm().fft_size),
      d_reader(link.frame_format(0, 0, link.burst_length()))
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
    start();
}

double slot_grid::slot_power() const
{
    return d_scale * d_scale * residual.cols() / static_cast<double>(d_samples.cols());
}

bool slot_grid::has_prefixes() const
{
    // Deviations of the correlation in noise that fills half the band at one antenna.
    constexpr double sure_deviations = 4.5;
    const Eigen::Index symbol = d_burst_length / d_map.length;
    const Eigen::Index prefix = symbol - d_fft_size;
    const Eigen::Index antennas = d_samples.cols();
    const auto from = [&](Eigen::Index row) {
        return Eigen::ArrayXcf::Map(d_samples.row(row).data(), symbol * antennas);
    };
    Eigen::ArrayXcf products = Eigen::ArrayXcf::Zero(symbol * antennas);
    for (int t = 0; t + 1 < d_map.length; ++t) {
        products += from(t * symbol) * from(t * symbol + d_fft_size).conjugate();
    }
    Eigen::ArrayXcf folded = products.reshaped(antennas, symbol).colwise().sum();
    folded -= folded.mean(); // which is that of DC and tones
    const Eigen::ArrayXcf twice = folded.replicate(2, 1);
    float best = 0;
    for (Eigen::Index delay = 0; delay < symbol && prefix > 0; ++delay) {
        best = std::max(best, std::norm(twice.segment(delay, prefix).sum()));
    }
    const auto pairs = static_cast<double>(prefix * (d_map.length - 1));
    const double row_power = d_samples.squaredNorm() / static_cast<double>(d_burst_length);
    return std::sqrt(best) > sure_deviations * std::sqrt(2 * pairs) * row_power;
}

rows slot_grid::user_channel(const burst& one) const
{
    matrix level(d_map.width, residual.cols());
    unpack(one.channel, 0, level);
    rows found = rows::Zero(d_map.width, d_samples.cols());
    found(Eigen::indexing::all, d_live) =
        (d_scale * product(level, colouring())).cast<std::complex<float>>();
    return found;
}

double slot_grid::user_power() const
{
    return d_scale * d_scale * colouring().squaredNorm() /
           static_cast<double>(d_samples.cols());
}

} // namespace gr::jadce
