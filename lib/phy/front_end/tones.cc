// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/front_end/tones.h"
#include "dsp/convolution.h"
#include <boost/math/tools/minima.hpp>
#include <algorithm>
#include <optional>

namespace gr::jadce {
namespace {

// Enough for DC, and for a few spurs with their images.
constexpr std::size_t most_tones = 6;
// The power of so many sample vectors is known to 18%, which costs the fit 3% of its
// precision.
constexpr Eigen::Index weighted_run = 32;
// The precision of a frequency within its bin: for new weights, and for an SNR of 100 dB.
constexpr int coarse_bits = 8;
constexpr int fine_bits = 18;
// How often noise alone shows a tone, in a frame.
constexpr double false_tone_rate = 1e-8;
// The ringing stays this near to the band's edge, and under this share of the bursts'
// power.
constexpr double edge_width = 0.02;
constexpr double edge_share = 0.02;

double median_of(Eigen::ArrayXd values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

//! What a line must exceed, in units of the noise of its bin, among this many tries.
double line_threshold(Eigen::Index tries)
{
    return std::log(static_cast<double>(tries) / false_tone_rate);
}

class tone_fitter
{
public:
    tone_fitter(const matrix& idle, Eigen::Index skipped, Eigen::Index busy)
        : d_idle(idle), d_rest(idle), d_size(transform_size(2 * idle.rows()))
    {
        add_runs(0, skipped);
        add_runs(skipped + busy, idle.rows() - skipped - busy);
        weigh();
    }

    //! Adds the strongest tone that is left. Returns false if there is none.
    bool add_tone(const band_edge& edge)
    {
        const std::optional<double> frequency = strongest_line(edge);
        if (!frequency) {
            return false;
        }
        d_tones.push_back({ *frequency, Eigen::RowVectorXcd::Zero(d_idle.cols()) });
        refit(d_tones.back(), coarse_bits);
        // The weights were those of sample vectors that held it, and its neighbours leaned
        // on it.
        weigh();
        for (tone& each : d_tones) {
            refit(each, fine_bits);
        }
        return true;
    }

    std::size_t tones() const { return d_tones.size(); }

    idle_fit result() const
    {
        std::vector<double> powers;
        for (const auto& run : d_powers.rowwise()) {
            if (run.any()) {
                powers.push_back(run.mean());
            }
        }
        const auto count = static_cast<Eigen::Index>(powers.size());
        return { d_tones,
                 count > 0 ? median_of(Eigen::ArrayXd::Map(powers.data(), count)) : 0 };
    }

private:
    void add_runs(Eigen::Index first, Eigen::Index length)
    {
        const Eigen::Index runs = length / weighted_run;
        for (Eigen::Index run = 0; run < runs; ++run) {
            const Eigen::Index begin = run * length / runs;
            d_runs.emplace_back(first + begin, (run + 1) * length / runs - begin);
        }
    }

    void weigh()
    {
        d_weights.setZero(d_idle.rows(), d_idle.cols());
        d_powers.resize(static_cast<Eigen::Index>(d_runs.size()), d_idle.cols());
        for (Eigen::Index m = 0; m < d_idle.cols(); ++m) {
            for (Eigen::Index run = 0; run < d_powers.rows(); ++run) {
                const auto [first, count] = d_runs[run];
                const double raw = d_idle.col(m).segment(first, count).cwiseAbs2().mean();
                const double rest = d_rest.col(m).segment(first, count).cwiseAbs2().mean();
                // The samples were floats, so that less than this is their rounding.
                const double power = raw > 0 ? std::max(rest, 1e-12 * raw) : 0;
                d_powers(run, m) = power;
                d_weights.col(m).segment(first, count) = power > 0 ? 1 / power : 0;
            }
        }
        const Eigen::ArrayXXd sums = d_weights.colwise().sum();
        d_variances = (sums > 0).select(sums.inverse(), 0).row(0);
    }

    matrix weighted() const { return d_rest.array() * d_weights; }

    std::optional<double> strongest_line(const band_edge& edge) const
    {
        // Noise has the mean 1 here. One antenna alone may have the tone.
        const Eigen::ArrayXXd lines =
            power_spectrum(weighted(), d_size).rowwise() * d_variances.array();
        const double anywhere = line_threshold(lines.size());
        const double at_dc = line_threshold(lines.cols());
        std::optional<double> found;
        double best = 0;
        for (Eigen::Index m = 0; m < lines.cols(); ++m) {
            for (Eigen::Index bin = 0; bin < d_size; ++bin) {
                const double line = lines(bin, m);
                const double threshold = bin == 0 ? at_dc : anywhere;
                if (line <= std::max(best, threshold)) {
                    continue;
                }
                const double frequency =
                    static_cast<double>(bin) / static_cast<double>(d_size);
                const bool at_edge =
                    std::min(std::abs(frequency - 0.5),
                             std::abs(aliased(frequency - 0.5 - edge.carrier))) <
                    edge_width;
                if (!(at_edge && line * d_variances(m) < edge_share * edge.power) &&
                    line > threshold * floor_near(lines.col(m), bin)) {
                    best = line;
                    found = frequency;
                }
            }
        }
        return found;
    }

    //! Filtered noise is above its mean in the pass band.
    double floor_near(const Eigen::Ref<const Eigen::ArrayXd>& lines, Eigen::Index bin) const
    {
        Eigen::ArrayXd near(std::min<Eigen::Index>(128, d_size));
        for (Eigen::Index k = 0; k < near.size(); ++k) {
            near(k) = lines((bin + k + d_size - near.size() / 2) % d_size);
        }
        return median_of(near);
    }

    void refit(tone& each, int bits)
    {
        const Eigen::Index length = d_idle.rows();
        d_rest += phasor(each.frequency, 0, length) * each.amplitude;
        const matrix samples = weighted();
        const auto sums = [&](double frequency) -> Eigen::RowVectorXcd {
            return phasor(frequency, 0, length).adjoint() * samples;
        };
        const auto explained = [&](double frequency) {
            return sums(frequency).cwiseAbs2().dot(d_variances);
        };
        const double bin = 1 / static_cast<double>(d_size);
        const auto [step, loss] = boost::math::tools::brent_find_minima(
            [&](double x) { return -explained(each.frequency + x * bin); },
            -1.0,
            1.0,
            bits);
        each.frequency = aliased(each.frequency + step * bin);

        // DC is likelier than a frequency beside it, unless that fits better by four
        // standard deviations, even with antennas whose noise is the same.
        if (std::abs(each.frequency) < 2 * bin &&
            -loss - explained(0) < 8 * static_cast<double>(d_idle.cols())) {
            each.frequency = 0;
        }
        each.amplitude = sums(each.frequency).cwiseProduct(d_variances);
        d_rest -= phasor(each.frequency, 0, length) * each.amplitude;
    }

    const matrix& d_idle;
    matrix d_rest; //!< without the tones so far
    Eigen::Index d_size;
    std::vector<std::pair<Eigen::Index, Eigen::Index>>
        d_runs;                     //!< first sample vector and count
    Eigen::ArrayXXd d_weights;      //!< of each sample
    Eigen::ArrayXXd d_powers;       //!< of each run
    Eigen::RowVectorXd d_variances; //!< of an amplitude at each antenna
    std::vector<tone> d_tones;
};

} // namespace

idle_fit fit_idle_rows(const matrix& idle,
                       const band_edge& edge,
                       Eigen::Index skipped,
                       Eigen::Index busy)
{
    tone_fitter fitter(idle, skipped, busy);
    while (fitter.tones() < most_tones && fitter.add_tone(edge)) {
    }
    return fitter.result();
}

matrix sum_of_tones(const std::vector<tone>& tones,
                    Eigen::Index first,
                    Eigen::Index count,
                    Eigen::Index antennas)
{
    matrix sum = matrix::Zero(count, antennas);
    for (const tone& each : tones) {
        sum += phasor(each.frequency, static_cast<double>(first), count) * each.amplitude;
    }
    return sum;
}

void project_out(const std::vector<double>& frequencies, Eigen::Index piece, rows& samples)
{
    // Lines that are near each other lean on each other's fit.
    constexpr int sweeps = 2;
    const Eigen::Index pieces = std::max<Eigen::Index>(samples.rows() / piece, 1);
    for (Eigen::Index k = 0; k < pieces; ++k) {
        const Eigen::Index first = k * samples.rows() / pieces;
        auto part = samples.middleRows(first, (k + 1) * samples.rows() / pieces - first);
        const Eigen::VectorXf present = (part.array() != 0).rowwise().any().cast<float>();
        for (int sweep = 0; sweep < sweeps; ++sweep) {
            for (const double frequency : frequencies) {
                const Eigen::VectorXcf line = phasor(frequency, 0, part.rows())
                                                  .cast<std::complex<float>>()
                                                  .cwiseProduct(present);
                for (auto antenna : part.colwise()) {
                    antenna -= line.dot(antenna) / std::max(present.sum(), 1.0F) * line;
                }
            }
        }
    }
}

bool holds_tones(const matrix& samples, const matrix& tones)
{
    // Taking them out must not add more energy than chance does, at four deviations.
    const double energy = samples.squaredNorm();
    const double chance =
        std::sqrt(2 * energy * tones.squaredNorm() / static_cast<double>(samples.rows()));
    return (samples - tones).squaredNorm() - energy <= 4 * chance;
}

bool has_line(const matrix& samples)
{
    // A bin's share of white noise is Beta(1, L - 1).
    const auto length = static_cast<double>(samples.rows());
    const Eigen::ArrayXXd lines =
        power_spectrum(samples, transform_size(2 * samples.rows()));
    const double share = -std::expm1(-line_threshold(lines.size()) / (length - 1));
    return samples.rows() > 1 && (lines.colwise().maxCoeff() >
                                  share * length * samples.colwise().squaredNorm().array())
                                     .any();
}

} // namespace gr::jadce
