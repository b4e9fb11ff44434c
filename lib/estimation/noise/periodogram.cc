// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/noise/periodogram.h"
#include <numeric>

namespace gr::jadce {
namespace {

// The test of whiteness compares up to so many bands, each of enough samples for its power
// to be nearly Gaussian.
constexpr int most_bands = 16;
constexpr double band_samples = 16;
// In nats. The statistic is half a chi-square, which passes this once in a million frames.
constexpr double by_chance = 28;
// In nats a sample: a ripple of 1 dB RMS, which costs a matched filter 0.2 dB.
constexpr double harmless_ripple = 0.025;
// A smoothed bin has an error of 12%, which costs 0.06 dB.
constexpr double smoothed_samples = 64;
// In nats. A bin so unlikely beside its neighbours is a spur, and keeps its own power.
constexpr double spur_surprise = 14;
// Of the highest bin. A receiver takes no deeper one.
constexpr double deepest_share = 2e-8;

//! Minus the log-likelihood ratio of a mean of exponential powers, for each sample.
double divergence(double ratio) { return ratio - 1 - std::log(std::max(ratio, 1e-30)); }

void sum_powers(const planes& spectra, Eigen::ArrayXd& powers)
{
    powers.setZero(spectra.rows());
    for (int m = 0; m < spectra.cols(); m++) {
        powers += (Eigen::ArrayXf::Map(spectra.re(m), spectra.rows()).square() +
                   Eigen::ArrayXf::Map(spectra.im(m), spectra.rows()).square())
                      .cast<double>();
    }
}

} // namespace

periodogram::periodogram(const std::vector<double>& frequencies, int length)
    : d_order(length), d_energies(Eigen::ArrayXd::Zero(length)), d_samples(d_energies)
{
    std::iota(d_order.begin(), d_order.end(), 0);
    if (frequencies.empty()) {
        std::rotate(d_order.begin(), d_order.begin() + (length + 1) / 2, d_order.end());
    } else {
        std::stable_sort(d_order.begin(), d_order.end(), [&](int a, int b) {
            return frequencies[a] < frequencies[b];
        });
    }
}

void periodogram::measure(const planes& spectra, const planes* fitted, double used)
{
    sum_powers(spectra, d_energies);
    d_samples.setConstant(spectra.cols());
    if (fitted == nullptr || fitted->cols() == 0) {
        return;
    }
    // A bin in which the signatures have the power g keeps 1 / (1 + c g) of its noise. The
    // sum of that is convex in c, so Newton's method rises to the c that leaves L - used.
    Eigen::ArrayXd powers;
    sum_powers(*fitted, powers);
    double c = 0;
    for (int step = 0; step < 30 && powers.sum() > 0; step++) {
        d_samples = 1 / (1 + c * powers);
        const double excess = d_samples.sum() - (spectra.rows() - used);
        if (excess < 0.01) {
            break;
        }
        c += excess / std::max((powers * d_samples.square()).sum(), 1e-12 * powers.sum());
    }
    d_samples *= spectra.cols();
}

void periodogram::pool(const periodogram& more, double forgetting)
{
    if (is_empty()) {
        *this = more;
    } else {
        d_energies = forgetting * d_energies + more.d_energies;
        d_samples = forgetting * d_samples + more.d_samples;
    }
}

void periodogram::scale(const vector& factors)
{
    if (factors.size() > 0) {
        d_energies *= factors.array();
    }
}

bool periodogram::is_coloured() const
{
    if (is_empty()) {
        return false;
    }
    const double total = d_samples.sum();
    const double each = std::max(band_samples, total / most_bands) * (1 - 1e-9);
    const double mean = mean_power();
    double nats = 0;
    double energy = 0;
    double samples = 0;
    for (const int bin : d_order) {
        energy += d_energies(bin);
        samples += d_samples(bin);
        if (samples >= each || (bin == d_order.back() && samples >= band_samples / 2)) {
            nats += samples * divergence(energy / (samples * mean));
            energy = samples = 0;
        }
    }
    return nats > by_chance + harmless_ripple * total;
}

vector periodogram::shape() const
{
    const auto count = static_cast<int>(d_order.size());
    const int reach =
        static_cast<int>(std::min<double>(count, smoothed_samples / d_samples.mean() / 2));
    // Against the neighbours alone first, so that a spur is not smeared over them.
    Eigen::ArrayXd weights = Eigen::ArrayXd::Ones(count);
    vector powers(count);
    for (const bool finding_spurs : { true, false }) {
        for (int i = 0; i < count; i++) {
            const int bin = d_order[i];
            double energy = 0;
            double samples = 1e-30;
            for (int j = std::max(0, i - reach); j <= std::min(count - 1, i + reach); j++) {
                const double weight =
                    finding_spurs ? static_cast<double>(j != i) : weights(d_order[j]);
                energy += weight * d_energies(d_order[j]);
                samples += weight * d_samples(d_order[j]);
            }
            const double own = d_energies(bin) / std::max(d_samples(bin), 1e-30);
            const double around = energy / samples;
            if (finding_spurs && d_samples(bin) > 0.5 && own > around &&
                d_samples(bin) * divergence(own / std::max(around, 1e-300)) >
                    spur_surprise) {
                weights(bin) = 0;
            }
            powers(bin) = weights(bin) > 0 ? around : own;
        }
    }
    powers = powers.cwiseMax(deepest_share * powers.maxCoeff());
    return powers / powers.mean();
}

} // namespace gr::jadce
