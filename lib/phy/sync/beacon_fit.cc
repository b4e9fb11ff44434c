// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/beacon_fit.h"
#include "dsp/convolution.h"
#include "phy/front_end/carrier_tracker.h"
#include <boost/math/tools/minima.hpp>

namespace gr::jadce {
namespace {

template <typename Function>
double peak_within_one(const Function& height)
{
    constexpr int bits = 16;
    return boost::math::tools::brent_find_minima(
               [&](double x) { return -height(x); }, -1.0, 1.0, bits)
        .first;
}

//! A window less the mean of the beacon's sample vectors, and weights under which no
//! antenna counts for more by being louder.
struct centred_window {
    explicit centred_window(const matrix& window)
        : length(window.rows() - 2 * Eigen::Index{ beacon_margin }),
          samples(less_present(window,
                               window.middleRows(beacon_margin, length)
                                   .colwise()
                                   .mean()
                                   .replicate(window.rows(), 1)))
    {
        const Eigen::ArrayXXd energy = inner().colwise().squaredNorm();
        weights = (energy > 0).select(energy.inverse(), 0).row(0);
    }

    Eigen::Block<const matrix> inner() const
    {
        return samples.middleRows(beacon_margin, length);
    }

    Eigen::Index length;
    matrix samples;
    Eigen::RowVectorXd weights;
};

//! \param product the beacon's sample vectors, combined, times the conjugate of the tuned
//! beacon
bool is_whole_beacon(const Eigen::VectorXcd& product)
{
    // At the threshold of the search, this is three deviations below a quarter's due.
    constexpr double least_share = 0.3 / 4;
    // The beacon is real, so a side lobe has its twin across the true carrier, which shows
    // with at least 0.8 of its power. A true peak, half a sample off, has neighbours of
    // 0.3.
    constexpr double most_rival = 0.6;
    const Eigen::Index length = product.size();
    const auto quarters = product.reshaped(length / 4, 4).colwise().sum().real();
    const Eigen::ArrayXd lines = power_spectrum(product, 2 * length);
    return quarters.minCoeff() > least_share * quarters.sum() &&
           lines.segment(3, 2 * length - 5).maxCoeff() <= most_rival * lines(0);
}

//! The fraction of a sample at which the band-limited correlation peaks.
double timing_of(const vector& beacon, const Eigen::VectorXcd& unwound)
{
    const Eigen::Index lags = unwound.size() + beacon.size() - 1;
    const Eigen::VectorXcd correlation =
        convolve(unwound, beacon.reverse().cast<std::complex<double>>(), 0, lags);
    const auto first_lag = static_cast<double>(1 - beacon.size() - beacon_margin);
    const vector in_phase = correlation.real();
    const vector quadrature = correlation.imag();
    return peak_within_one([&](double late) {
        const vector taps = sinc_run(first_lag - late, lags);
        return std::hypot(taps.dot(in_phase), taps.dot(quadrature));
    });
}

} // namespace

matrix less_present(const matrix& samples, const matrix& part)
{
    return (samples.array() == 0.0).select(0, samples - part);
}

vector beacon_shape(const frame_format& format)
{
    const std::vector<std::complex<float>> samples = format.beacon();
    return Eigen::VectorXcf::Map(samples.data(), format.beacon_length())
        .real()
        .cast<double>();
}

beacon_fit fit_beacon(const vector& beacon, const matrix& window, double trial)
{
    const centred_window seen(window);
    const Eigen::Index length = seen.length;
    const auto tuned = [&](double carrier) -> Eigen::VectorXcd {
        return phasor(carrier, 0, length).cwiseProduct(beacon);
    };
    const auto match = [&](double carrier) {
        const Eigen::VectorXcd wave = tuned(carrier);
        const double energy = (wave.array() - wave.mean()).abs2().sum();
        return (wave.adjoint() * seen.inner()).cwiseAbs2().dot(seen.weights) / energy;
    };
    const double spacing = carrier_tracker::spacing(static_cast<int>(length));
    double carrier = trial + spacing * peak_within_one([&](double x) {
                                 return match(trial + x * spacing);
                             });

    beacon_fit fit;
    fit.match = match(carrier) /
                std::max<double>(1, (seen.weights.array() > 0).cast<double>().sum());
    const Eigen::VectorXcd combiner =
        (seen.inner().adjoint() * tuned(carrier)).cwiseProduct(seen.weights.transpose());
    const Eigen::VectorXcd combined = seen.samples * combiner;
    fit.whole = is_whole_beacon(
        combined.segment(beacon_margin, length).cwiseProduct(tuned(carrier).conjugate()));
    fit.timing_offset = timing_of(
        beacon, combined.cwiseProduct(phasor(-carrier, -beacon_margin, window.rows())));

    // The carrier was that of a beacon on the grid. One Gauss-Newton step mends that.
    const Eigen::VectorXcd late = delayed(beacon, fit.timing_offset, length);
    const auto centred = [](const Eigen::VectorXcd& wave) -> Eigen::VectorXcd {
        return wave.array() - wave.mean();
    };
    const Eigen::VectorXcd wave = late.cwiseProduct(phasor(carrier, 0, length));
    const Eigen::VectorXcd level = centred(wave).normalized();
    Eigen::VectorXcd slope = centred(
        wave.cwiseProduct(vector::LinSpaced(length, 0, static_cast<double>(length - 1))));
    slope -= level.dot(slope) * level;
    const auto inner = combined.segment(beacon_margin, length);
    const std::complex<double> gain = level.dot(inner) / centred(wave).norm();
    const double step = (slope.dot(inner) / gain).imag() / (2 * M_PI * slope.squaredNorm());
    carrier += std::abs(step) < spacing / 2 ? step : 0;

    const Eigen::VectorXcd best = centred(late.cwiseProduct(phasor(carrier, 0, length)));
    fit.channel = best.adjoint() * seen.inner() / best.squaredNorm();
    fit.carrier_offset = aliased(carrier);
    return fit;
}

Eigen::ArrayXXd delay_profiles(const vector& beacon, const matrix& window, double carrier)
{
    const centred_window seen(window);
    const Eigen::VectorXcd filter =
        phasor(-carrier, 0, seen.length).cwiseProduct(beacon).reverse() / beacon.norm();
    return convolve(seen.samples, filter, seen.length - 1, 2 * beacon_margin + 1)
               .array()
               .abs2()
               .rowwise() *
           seen.weights.array();
}

} // namespace gr::jadce
