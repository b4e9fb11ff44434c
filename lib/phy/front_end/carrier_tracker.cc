// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/carrier_tracker.h"
#include "dsp/convolution.h"

namespace gr::jadce {
namespace {

// Two tones give three lines, and the beacon the fourth.
constexpr int most_square_lines = 4;
// A line of noise costs only two trials, so one hunt in a hundred may have one.
constexpr double idle_hunt_rate = 0.01;

} // namespace

carrier_tracker::carrier_tracker(int beacon_length, double max_offset)
    : d_length(beacon_length),
      d_each_side(static_cast<int>(std::ceil(max_offset / spacing(beacon_length) - 0.5)))
{
}

void carrier_tracker::add_trials(double centre, std::vector<double>& offsets) const
{
    for (int k = -d_each_side; k <= d_each_side; ++k) {
        offsets.push_back(centre + k * spacing(d_length));
    }
}

std::vector<double> carrier_tracker::trials() const
{
    std::vector<double> offsets;
    add_trials(d_centre, offsets);
    return offsets;
}

int carrier_tracker::most_trials() const
{
    return 2 * (2 * d_each_side + 1 + most_square_lines);
}

std::vector<double> carrier_tracker::hunt(const matrix& samples) const
{
    std::vector<double> offsets = trials();
    if (d_centre != 0) {
        add_trials(0, offsets);
    }

    // Three quarters of any beacon lie in one of three windows.
    constexpr int windows = 3;
    const int size = 2 * d_length;
    Eigen::ArrayXd lines = Eigen::ArrayXd::Zero(size);
    for (int k = 0; k < windows; ++k) {
        const auto window = samples.middleRows(k * d_length / 2, d_length);
        matrix squares = (window.rowwise() - window.colwise().mean()).array().square();
        for (auto antenna : squares.colwise()) {
            antenna.normalize();
        }
        lines = lines.max(power_spectrum(squares, size).rowwise().maxCoeff());
    }
    const double threshold =
        std::log(windows * size * static_cast<double>(samples.cols()) / idle_hunt_rate);
    int bin = 0;
    for (int k = 0; k < most_square_lines && lines.maxCoeff(&bin) > threshold; ++k) {
        const double carrier = 0.5 * bin / size;
        offsets.insert(offsets.end(), { carrier, carrier - 0.5 });
        for (int near = -2; near <= 2; ++near) { // its main lobe
            lines((bin + near + size) % size) = 0;
        }
    }
    return offsets;
}

bool carrier_tracker::is_far(double carrier) const
{
    return std::abs(carrier) > (d_each_side + 0.5) * spacing(d_length);
}

bool carrier_tracker::follow(double carrier)
{
    const double before = d_centre;
    if (!is_far(carrier)) {
        d_centre = 0;
    } else if (d_centre == 0 || std::abs(carrier - d_centre) > spacing(d_length) / 4) {
        d_centre = carrier;
    }
    return d_centre != before;
}

} // namespace gr::jadce
