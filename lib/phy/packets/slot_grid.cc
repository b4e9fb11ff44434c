// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/packets/slot_grid.h"
#include "linalg/linear_algebra.h"
#include "phy/front_end/impulses.h"

namespace gr::jadce {

slot_grid::slot_grid(const packet_format& link, const burst_map& map, propagation channel)
    : burst_grid(map),
      d_map(map),
      d_channel(std::move(channel)),
      d_burst_length(link.burst_length()),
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
    start();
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
