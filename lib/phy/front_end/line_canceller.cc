// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/line_canceller.h"
#include "kernels/phase_ramp.h"
#include "kernels/products.h"

namespace gr::jadce {
namespace {

// The bins in which the strongest alone is taken in one pass.
constexpr int line_run = 64;
// Over the median of the bins beside it. Noise passes that in about one stretch of 100,
// which costs it two dimensions. A weaker line is no stronger than a subcarrier's noise.
constexpr float line_ratio = 25;
// Over the mean of its run, which saves most medians. Eight equal lines in a run pass.
constexpr float run_ratio = 6;
// A line of one pass is at least this share of the strongest, whose skirt biases the rest.
constexpr float pass_range = 1e-2F;
// Enough for DC and the carrier leaks of several transmitters.
constexpr int most_passes = 8;

} // namespace

line_canceller::line_canceller(int length)
    : d_length(length), d_times(length), d_basis(length, 2)
{
    vector::Map(d_times.data(), length)
        .setLinSpaced(-(length - 1) / 2.0, (length - 1) / 2.0);
    matrix shapes(length, 2);
    shapes.col(0).setOnes();
    shapes.col(1) = vector::Map(d_times.data(), length);
    pack(shapes.colwise().normalized(), d_shapes);
}

//! The higher of the medians on its two sides, so that the edge of a band is no line.
float line_canceller::floor_near(int bin)
{
    float floor = 0;
    for (const int side : { -1, 1 }) {
        std::array<float, line_run / 2> near{};
        for (int k = 0; k < line_run / 2; ++k) {
            near.at(k) = d_powers((bin + side * (k + 1) + d_length) % d_length);
        }
        std::nth_element(near.begin(), near.begin() + line_run / 4, near.end());
        floor = std::max(floor, near[line_run / 4]);
    }
    return floor;
}

void line_canceller::find_lines(const planes& stretch)
{
    d_spectrum.resize(d_length, stretch.cols());
    transform_columns(
        dft_direction::to_frequencies, { stretch, 0 }, stretch.cols(), d_spectrum, 0);
    d_powers.setZero(d_length);
    for (int m = 0; m < stretch.cols(); ++m) {
        d_powers += Eigen::ArrayXf::Map(d_spectrum.re(m), d_length).square() +
                    Eigen::ArrayXf::Map(d_spectrum.im(m), d_length).square();
    }
    d_lines.clear();
    float strongest = 0;
    std::vector<std::pair<float, int>> peaks;
    for (int first = 0; first < d_length; first += line_run) {
        const auto run = d_powers.segment<line_run>(first);
        const float peak = run.maxCoeff();
        if (peak > run_ratio * run.mean()) {
            const int bin = first + (std::find(run.begin(), run.end(), peak) - run.begin());
            if (peak >= d_powers((bin + 1) % d_length) &&
                peak >= d_powers((bin + d_length - 1) % d_length) &&
                peak > line_ratio * floor_near(bin)) {
                peaks.emplace_back(peak, bin);
                strongest = std::max(strongest, peak);
            }
        }
    }
    for (const auto& [peak, bin] : peaks) {
        // Jacobsen's estimate from three bins, by least squares over the antennas.
        double lean = 0;
        double weight = 0;
        for (int m = 0; m < stretch.cols(); ++m) {
            const std::complex<double> below =
                d_spectrum.get((bin + d_length - 1) % d_length, m);
            const std::complex<double> above = d_spectrum.get((bin + 1) % d_length, m);
            const std::complex<double> bend =
                std::complex<double>(2.0F * d_spectrum.get(bin, m)) - below - above;
            lean += std::real((below - above) * std::conj(bend));
            weight += std::norm(bend);
        }
        if (peak >= pass_range * strongest && weight > 0) {
            d_lines.push_back((bin + std::clamp(lean / weight, -1.0, 1.0)) / d_length);
        }
    }
}

double line_canceller::clean(planes& stretch)
{
    double power = 0;
    d_removed.clear();
    for (int pass = 0; pass < most_passes; ++pass) {
        find_lines(stretch);
        if (d_lines.empty()) {
            break;
        }
        // The slope takes up the error of the frequency, and slow phase noise.
        for (const double frequency : d_lines) {
            kernels::apply_ramp(d_times.data(), frequency, { d_shapes, 0 }, 2, d_basis, 0);
            kernels::multiply_adjoint({ d_basis }, stretch, d_amounts);
            kernels::multiply({ d_basis }, d_amounts, d_fitted);
            blend(1, stretch, -1, d_fitted, stretch);
            d_removed.push_back({ frequency, energies(d_amounts).mean() / d_length });
            power += d_removed.back().power;
        }
    }
    return power;
}

} // namespace gr::jadce
