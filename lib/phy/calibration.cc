// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/float_fourier.h"
#include "estimation/noise/periodogram.h"
#include "phy/arguments.h"
#include <gnuradio/jadce/calibration.h>
#include <algorithm>
#include <cmath>

namespace gr::jadce {
namespace {

constexpr int silence_stretch = 64;

// The power of 64 rows of noise is never three times the median.
void check_silent(std::vector<double> powers)
{
    const auto loudest = std::max_element(powers.begin(), powers.end());
    const double power = *loudest;
    const auto row = (loudest - powers.begin()) * silence_stretch;
    const auto median = powers.begin() + static_cast<std::ptrdiff_t>(powers.size() / 2);
    std::nth_element(powers.begin(), median, powers.end());
    if (power > 3 * *median) {
        throw std::invalid_argument(
            "the capture is not silent: there is a burst near row " + std::to_string(row) +
            "; capture again, or cut it out");
    }
}

void check_noise_shows(Eigen::Index antenna, double power, double step)
{
    const std::string name = "antenna " + std::to_string(antenna);
    if (step == 0 && power <= 0) {
        throw std::invalid_argument(name + " has no noise: all its samples are equal");
    }
    // Sheppard's correction holds down to a deviation of about half a step.
    if (power < 2 * 0.45 * 0.45 * step * step) {
        throw std::invalid_argument("the noise of " + name +
                                    " is under half a step, and cannot be measured; "
                                    "capture with more bits or more gain");
    }
}

//! The mean periodogram of stretches of this length, each antenna in its own noise.
vector measure_spectrum(const rows_view& silent, const calibration& known, int length)
{
    periodogram all;
    periodogram one({}, length);
    planes spectra;
    const auto mean = Eigen::RowVectorXcf::Map(known.dc_offset.data(), silent.cols());
    const vector scales = known.noise.diagonal().real().cwiseSqrt().cwiseInverse();
    for (Eigen::Index first = 0; first + length <= silent.rows(); first += length) {
        pack((silent.middleRows(first, length).rowwise() - mean)
                     .cast<std::complex<double>>() *
                 scales.asDiagonal(),
             spectra);
        transform_columns(
            dft_direction::to_frequencies, { spectra, 0 }, spectra.cols(), spectra, 0);
        one.measure(spectra);
        all.pool(one, 1);
    }
    return all.shape();
}

} // namespace

calibration calibrate(const rows_view& silent, double step, int length)
{
    const Eigen::Index count = silent.rows();
    const Eigen::Index antennas = silent.cols();
    check_between("step", step, 0.0, 1e30);
    check_between<Eigen::Index>(
        "the number of antennas (columns)", antennas, 1, most_antennas);
    check_between("length", length, 0, 65536);
    const Eigen::Index least =
        std::max<Eigen::Index>({ 256, 4 * antennas, 4 * Eigen::Index{ length } });
    if (count < least) {
        refuse_value("the number of rows",
                     count,
                     "at least " + std::to_string(least) +
                         (count < antennas
                              ? ", with a column for each antenna: is it transposed?"
                              : ""));
    }

    std::vector<std::complex<double>> mean(antennas);
    for (Eigen::Index n = 0; n < count; ++n) {
        for (Eigen::Index m = 0; m < antennas; ++m) {
            if (!std::isfinite(std::abs(silent(n, m)))) {
                throw std::invalid_argument("the capture has NaN or Inf in row " +
                                            std::to_string(n));
            }
            mean[m] += silent(n, m);
        }
    }
    calibration result{ {}, matrix::Zero(antennas, antennas) };
    for (auto& value : mean) {
        value /= static_cast<double>(count);
        result.dc_offset.emplace_back(value);
    }

    std::vector<double> powers((count + silence_stretch - 1) / silence_stretch);
    std::vector<std::complex<double>> row(antennas);
    for (Eigen::Index n = 0; n < count; ++n) {
        for (Eigen::Index j = 0; j < antennas; ++j) {
            row[j] = std::complex<double>(silent(n, j)) - mean[j];
            powers[n / silence_stretch] += std::norm(row[j]);
            for (Eigen::Index i = 0; i <= j; ++i) {
                result.noise(i, j) += row[i] * std::conj(row[j]);
            }
        }
    }
    for (Eigen::Index j = 0; j < antennas; ++j) {
        for (Eigen::Index i = 0; i <= j; ++i) {
            result.noise(i, j) /= static_cast<double>(count - 1);
            result.noise(j, i) = std::conj(result.noise(i, j));
        }
        // Rounding adds step^2 / 12 on I and on Q.
        result.noise(j, j) = result.noise(j, j).real() - step * step / 6;
        check_noise_shows(j, result.noise(j, j).real(), step);
    }
    check_silent(std::move(powers));
    if (length > 0) {
        result.spectrum = measure_spectrum(silent, result, length);
    }
    return result;
}

} // namespace gr::jadce
