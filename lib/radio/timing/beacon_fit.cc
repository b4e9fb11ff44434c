// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/timing/beacon_fit.h"
#include "radio/timing/beacon_search.h"
#include <boost/math/special_functions/sinc.hpp>
#include <boost/math/tools/minima.hpp>
#include <volk/volk.h>
#include <algorithm>
#include <cmath>
#include <unsupported/Eigen/FFT>

namespace gr::jadce {
namespace {

//! The rows round a beacon with their mean taken out, and a beacon to hold against them.
class beacon_window
{
public:
    using per_antenna = std::vector<std::complex<double>>;

    beacon_window(const std::vector<std::complex<float>>& beacon,
                  const std::complex<float>* rows,
                  int antennas)
        : d_beacon(beacon), d_length(static_cast<int>(beacon.size())), d_tuned(d_length)
    {
        for (int m = 0; m < antennas; ++m) {
            auto& samples = d_samples.emplace_back();
            for (std::ptrdiff_t n = -1; n <= d_length; ++n) {
                samples.emplace_back(usable_sample(rows[n * antennas + m]));
            }
            std::complex<double> mean = 0;
            for (int n = 1; n <= d_length; ++n) {
                mean += samples[n] / static_cast<double>(d_length);
            }
            double energy = 0;
            for (int n = 0; n <= d_length + 1; ++n) {
                samples[n] -= mean;
                energy += n >= 1 && n <= d_length ? std::norm(samples[n]) : 0;
            }
            d_weights.push_back(energy > 0 ? 1 / energy : 0);
            d_live += energy > 0 ? 1 : 0;
        }
    }

    //! Moves the beacon to this carrier offset, and returns its match.
    double tune(double offset)
    {
        const std::complex<double> step = std::polar(1.0, -2 * M_PI * offset);
        std::complex<double> phase = 1;
        std::complex<double> sum = 0;
        for (int n = 0; n < d_length; ++n) {
            d_tuned[n] = phase * static_cast<double>(d_beacon[n].real());
            sum += d_tuned[n];
            phase *= step;
        }
        d_energy = d_length - std::norm(sum) / d_length;
        const per_antenna whole = correlate(0, d_length);
        return project(whole, whole) / (d_energy * std::max(d_live, 1));
    }

    //! The correlation of the beacon's samples from `begin` to `end`, `lag` rows later.
    per_antenna correlate(int begin, int end, int lag = 0) const
    {
        per_antenna sums;
        for (const auto& samples : d_samples) {
            std::complex<double> sum = 0;
            for (int n = begin; n < end; ++n) {
                sum += d_tuned[n] * samples[n + 1 + lag];
            }
            sums.push_back(sum);
        }
        return sums;
    }

    //! An inner product in which no antenna counts for more by being louder.
    double project(const per_antenna& a, const per_antenna& b) const
    {
        double sum = 0;
        for (std::size_t m = 0; m < a.size(); ++m) {
            sum += d_weights[m] * (a[m] * std::conj(b[m])).real();
        }
        return sum;
    }

    //! The greatest power at any other carrier, over that at this one, along `direction`.
    double rival(const per_antenna& direction) const
    {
        std::vector<std::complex<double>> product(2 * d_tuned.size());
        for (std::size_t m = 0; m < d_samples.size(); ++m) {
            const std::complex<double> weight = d_weights[m] * std::conj(direction[m]);
            for (int n = 0; n < d_length; ++n) {
                product[n] += weight * d_tuned[n] * d_samples[m][n + 1];
            }
        }
        std::vector<std::complex<double>> spectrum;
        Eigen::FFT<double>().fwd(spectrum, product);
        double most = 0;
        for (std::size_t bin = 3; bin + 3 <= spectrum.size(); ++bin) {
            most = std::max(most, std::norm(spectrum[bin]));
        }
        return most / std::norm(spectrum[0]);
    }

    //! The energy of the tuned beacon that a DC offset cannot explain.
    double energy() const { return d_energy; }

private:
    const std::vector<std::complex<float>>& d_beacon;
    int d_length;
    std::vector<std::complex<double>> d_tuned;
    std::vector<std::vector<std::complex<double>>> d_samples;
    std::vector<double> d_weights;
    int d_live = 0;
    double d_energy = 0;
};

} // namespace

std::optional<beacon_fit> fit_beacon(const std::vector<std::complex<float>>& beacon,
                                     const std::complex<float>* rows,
                                     int antennas,
                                     double trial)
{
    const int length = static_cast<int>(beacon.size());
    const double spacing = beacon_search::spacing(length);
    beacon_window window(beacon, rows, antennas);

    beacon_fit fit;
    const auto mismatch = [&](double x) { return -window.tune(trial + x * spacing); };
    const double best =
        boost::math::tools::brent_find_minima(mismatch, -1.0, 1.0, 16).first;
    fit.carrier_offset = trial + best * spacing;
    fit.match = window.tune(fit.carrier_offset);

    // At the threshold of the search, this is three deviations below a quarter's due.
    constexpr double least_share = 0.3 / 4;
    const auto whole = window.correlate(0, length);
    const double peak = window.project(whole, whole);
    for (int begin = 0; begin < length; begin += length / 4) {
        const auto quarter = window.correlate(begin, begin + length / 4);
        if (window.project(quarter, whole) <= least_share * peak) {
            return std::nullopt;
        }
    }

    // The beacon is real, so a side lobe has its twin across the true carrier, which shows
    // with at least 0.8 of its power. A true peak, half a sample off, has rivals of 0.3.
    if (window.rival(whole) > 0.6) {
        return std::nullopt;
    }

    // A beacon late by t correlates as sinc(lag - t), so that skew = 2t / (1 - t^2).
    const double skew = (window.project(window.correlate(0, length, 1), whole) -
                         window.project(window.correlate(0, length, -1), whole)) /
                        peak;
    fit.timing_offset = skew / (1 + std::hypot(1.0, skew));

    const double gain = window.energy() * boost::math::sinc_pi(M_PI * fit.timing_offset);
    for (const auto& sum : whole) {
        fit.channel.emplace_back(sum / gain);
    }
    return fit;
}

std::vector<std::complex<float>>
advance_rows(const std::complex<float>* rows, int count, int antennas, double fraction)
{
    // Pilots fill the band, and for those the plain truncated sinc has the least error.
    const int values = 2 * count * antennas;
    std::vector<std::complex<float>> result(values / 2);
    volk::vector<float> term(values);
    auto* sum = reinterpret_cast<float*>(result.data());
    for (std::ptrdiff_t k = -interpolation_reach; k <= interpolation_reach; ++k) {
        const double tap = boost::math::sinc_pi(M_PI * (static_cast<double>(k) - fraction));
        volk_32f_s32f_multiply_32f(term.data(),
                                   reinterpret_cast<const float*>(rows + k * antennas),
                                   static_cast<float>(tap),
                                   values);
        volk_32f_x2_add_32f(sum, sum, term.data(), values);
    }
    return result;
}

void remove_carrier(std::vector<std::complex<float>>& slot, int antennas, double offset)
{
    const int count = static_cast<int>(slot.size()) / antennas;
    std::complex<float>* row = slot.data();
    for (int n = 0; n < count; ++n, row += antennas) {
        const double from_middle = n - 0.5 * (count - 1);
        const std::complex<float> turn(std::polar(1.0, -2 * M_PI * offset * from_middle));
        volk_32fc_s32fc_multiply_32fc(row, row, turn, antennas);
    }
}

} // namespace gr::jadce
