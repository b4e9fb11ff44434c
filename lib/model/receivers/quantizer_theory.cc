// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/receivers/quantizer_theory.h"
#include "base/checks.h"
#include <gnuradio/jadce/quantized_receiver.h>
#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>

namespace gr::jadce {
namespace {

constexpr double reach = 7; // standard deviations that matter
constexpr int most_bits = 16;

double normal_density(double x) { return std::exp(-x * x / 2) / std::sqrt(2 * M_PI); }
double normal_tail(double x) { return std::erfc(x / M_SQRT2) / 2; }

double normal_mass(double a, double b)
{
    return a + b > 0 ? normal_tail(a) - normal_tail(b) : normal_tail(-b) - normal_tail(-a);
}

//! One cell's share of the averages, by the trapezoid rule over the known part.
coordinate_average average_cell(double low, double high, double known, double unknown)
{
    coordinate_average total;
    const auto add = [&](double mean, double weight) {
        const double a = (low - mean) / unknown;
        const double b = (high - mean) / unknown;
        const double mass = normal_mass(a, b);
        if (mass > 1e-100) {
            const double slope = (normal_density(a) - normal_density(b)) / unknown;
            total.curvature += weight * slope * slope / mass;
            total.entropy -= weight * mass * std::log(mass);
        }
    };
    if (known < 1e-6 * unknown) {
        add(0, 1);
        return total;
    }
    // Far from both edges the outcome is certain and adds nothing.
    const double step = std::min(known, unknown) / 2;
    double done = -reach * known;
    for (const double edge : { low, high }) {
        const double first = std::ceil(std::max(done, edge - reach * unknown) / step);
        const double last =
            std::floor(std::min(reach * known, edge + reach * unknown) / step);
        for (int i = 0; i <= last - first; i++) {
            const double mean = (first + i) * step;
            add(mean, step / known * normal_density(mean / known));
            done = mean + step / 2;
        }
    }
    return total;
}

//! Half the derivative, by the step, of the squared error on a unit Gaussian.
double distortion_slope(int bits, double step)
{
    const int levels = 1 << (bits - 1);
    double slope = 0;
    for (int k = 0; k < levels; k++) {
        const double low = k * step;
        const double high = k + 1 < levels ? low + step : HUGE_VAL;
        slope += (k + 0.5) * ((k + 0.5) * step * normal_mass(low, high) -
                              normal_density(low) + normal_density(high));
    }
    return slope;
}

} // namespace

coordinate_average average_coordinate(int bits, double known, double unknown)
{
    // The positive half is enough. Inner cells vary smoothly, so a few can stand for many.
    const int outermost = (1 << (bits - 1)) - 1;
    const double range = std::ceil(reach * std::hypot(known, unknown));
    const int inner = static_cast<int>(std::min<double>(outermost, range));
    const int taken = std::min(inner, 64);
    coordinate_average total = average_cell(outermost, HUGE_VAL, known, unknown);
    for (int i = 0; i < taken; i++) {
        const double stride = static_cast<double>(inner) / taken;
        const double low = (i + 0.5) * stride - 0.5;
        const coordinate_average cell = average_cell(low, low + 1, known, unknown);
        total.curvature += stride * cell.curvature;
        total.entropy += stride * cell.entropy;
    }
    return { 2 * total.curvature, 2 * total.entropy };
}

double best_step(int bits)
{
    if (bits < 1 || bits > most_bits) {
        refuse("bits is ", bits, ": it must be from 1 to ", most_bits);
    }
    // Threads that race here store the same value.
    static std::array<std::atomic<double>, most_bits + 1> found{};
    if (found.at(bits) == 0) {
        double low = 0;
        double high = 16.0 / (1 << bits);
        for (int i = 0; i < 30; i++) {
            const double middle = (low + high) / 2;
            (distortion_slope(bits, middle) > 0 ? high : low) = middle;
        }
        found.at(bits) = high;
    }
    return found.at(bits);
}

} // namespace gr::jadce
