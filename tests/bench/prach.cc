// SPDX-License-Identifier: GPL-3.0-or-later
// Timings of prach_solver and of an FFT correlator, on the same occasions of format 0.
#include <gnuradio/fft/fft.h>
#include <gnuradio/jadce/prach_solver.h>
#include <benchmark/benchmark.h>
#include <volk/volk.h>
#include <algorithm>
#include <numeric>
#include <random>

namespace gr::jadce {
namespace {

constexpr int prach_antennas = 4;
constexpr int prach_subcarriers = 839;

//! The usual detector: an FFT an antenna, and an inverse FFT an antenna and root.
class fft_correlator
{
public:
    fft_correlator(const prach_config& config, double sample_rate)
        : d_shift(config.cyclic_shift()),
          d_per_root(prach_subcarriers / d_shift),
          d_forward(static_cast<int>(sample_rate / config.spacing())),
          d_inverse(cells),
          d_heard(prach_subcarriers, prach_antennas),
          d_powers(cells),
          d_profile(2 * cells)
    {
        for (int first = 0; first < prach_config::preambles; first += d_per_root) {
            d_roots.emplace_back(config.sequence(first).conjugate().cast<gr_complex>());
        }
        std::fill_n(d_inverse.get_inbuf(), cells, 0);
    }

    std::vector<int> detect(const rows& received) { return detect(subcarriers(received)); }

    const Eigen::MatrixXcf& subcarriers(const rows& received)
    {
        const int size = d_forward.inbuf_length();
        const auto bins = Eigen::VectorXcf::Map(d_forward.get_outbuf(), size);
        for (int antenna = 0; antenna < prach_antennas; antenna++) {
            Eigen::VectorXcf::Map(d_forward.get_inbuf(), size) =
                received.col(antenna).tail(size);
            d_forward.execute();
            d_heard.col(antenna) << bins.tail(prach_subcarriers / 2),
                bins.head(prach_subcarriers / 2 + 1);
        }
        return d_heard;
    }

    std::vector<int> detect(const Eigen::MatrixXcf& heard)
    {
        std::vector<int> found;
        for (int preamble = 0; preamble < prach_config::preambles; preamble++) {
            if (preamble % d_per_root == 0) {
                correlate(heard, d_roots[preamble / d_per_root]);
            }
            const int start = prach_subcarriers - preamble % d_per_root * d_shift;
            if (d_profile
                    .segment(start * cells / prach_subcarriers,
                             d_shift * cells / prach_subcarriers)
                    .maxCoeff() > d_level) {
                found.push_back(preamble);
            }
        }
        return found;
    }

private:
    static constexpr int cells = 2048;
    static constexpr float threshold = 6; // over the mean: about 0.1% of false alarms

    void correlate(const Eigen::MatrixXcf& all, const Eigen::VectorXcf& root)
    {
        d_profile.setZero();
        for (const auto& heard : all.colwise()) {
            volk_32fc_x2_multiply_32fc(
                d_inverse.get_inbuf(), heard.data(), root.data(), prach_subcarriers);
            d_inverse.execute();
            volk_32fc_magnitude_squared_32f(d_powers.data(), d_inverse.get_outbuf(), cells);
            d_profile.head(cells) += d_powers;
        }
        d_profile.tail(cells) = d_profile.head(cells);
        d_level = threshold * d_profile.head(cells).mean();
    }

    int d_shift;
    int d_per_root;
    std::vector<Eigen::VectorXcf> d_roots;
    gr::fft::fft_complex_fwd d_forward;
    gr::fft::fft_complex_rev d_inverse;
    Eigen::MatrixXcf d_heard;
    Eigen::VectorXf d_powers;
    Eigen::VectorXf d_profile; //!< twice over, so that no zone wraps round
    float d_level = 0;
};

struct prach_occasion {
    rows received;
    Eigen::MatrixXcf subcarriers;
    std::vector<int> sent;
};

//! One path each, with Rayleigh fading, from -5 to 15 dB a subcarrier.
prach_occasion draw_occasion(const prach_config& config, double rate, int count, int seed)
{
    std::mt19937 random(seed);
    const auto uniform = [&] { return std::uniform_real_distribution<>()(random); };
    const auto gaussian = [&](double power) {
        return gr_complex(
            std::polar(std::sqrt(-power * std::log1p(-uniform())), 2 * M_PI * uniform()));
    };
    const auto length = static_cast<Eigen::Index>(std::lround(config.duration() * rate));
    const double band = prach_subcarriers * config.spacing();
    prach_occasion made{ rows(length, prach_antennas), {}, std::vector<int>(64) };
    std::generate_n(
        made.received.data(), made.received.size(), [&] { return gaussian(rate / band); });
    std::iota(made.sent.begin(), made.sent.end(), 0);
    std::shuffle(made.sent.begin(), made.sent.end(), random);
    made.sent.resize(count);
    for (const int preamble : made.sent) {
        const double latest = std::min(config.prefix(), config.max_delay() - 1 / band);
        const auto samples = config.waveform(preamble, rate, 0, latest * uniform());
        const double power = std::pow(10, 2 * uniform() - 0.5);
        for (auto antenna : made.received.colwise()) {
            antenna += gaussian(power) * Eigen::VectorXcf::Map(samples.data(), length);
        }
    }
    return made;
}

std::vector<int> preambles_in(prach_solver& solver, const prach_occasion& made)
{
    return (made.subcarriers.size() > 0 ? solver.detect_subcarriers(made.subcarriers)
                                        : solver.detect(made.received))
        .preambles;
}

std::vector<int> preambles_in(fft_correlator& correlator, const prach_occasion& made)
{
    return made.subcarriers.size() > 0 ? correlator.detect(made.subcarriers)
                                       : correlator.detect(made.received);
}

//! Subcarriers are made at the lowest rate.
double rate_of(const benchmark::State& state)
{
    return state.range(0) > 0 ? 1e3 * state.range(0) : 1.92e6;
}

//! The arguments are the sample rate in kS/s or 0 for subcarriers, the zone, and the
//! preambles in an occasion.
template <typename Detector>
void time_occasions(benchmark::State& state, Detector detector, const prach_config& config)
{
    constexpr int count = 16;
    std::vector<prach_occasion> occasions;
    double missed = 0;
    for (int seed = 0; seed < count; seed++) {
        prach_occasion& made = occasions.emplace_back(
            draw_occasion(config, rate_of(state), static_cast<int>(state.range(2)), seed));
        if (state.range(0) == 0) {
            made.subcarriers =
                fft_correlator(config, rate_of(state)).subcarriers(made.received);
        }
        const std::vector<int> found = preambles_in(detector, made);
        for (const int preamble : made.sent) {
            missed += !std::binary_search(found.begin(), found.end(), preamble);
        }
    }
    while (state.KeepRunningBatch(count)) {
        for (const prach_occasion& each : occasions) {
            benchmark::DoNotOptimize(preambles_in(detector, each));
        }
    }
    state.counters["missed"] = missed / std::max<double>(1, count * state.range(2));
}

prach_config config_of(const benchmark::State& state)
{
    return prach_config("0", 22, static_cast<int>(state.range(1)));
}

void prach_by_solver(benchmark::State& state)
{
    const prach_config config = config_of(state);
    time_occasions(state, prach_solver(config, rate_of(state), prach_antennas), config);
}

void prach_by_correlator(benchmark::State& state)
{
    const prach_config config = config_of(state);
    time_occasions(state, fft_correlator(config, rate_of(state)), config);
}

void each_prach_scene(benchmark::internal::Benchmark* timing)
{
    timing->ArgsProduct({ { 0, 1920, 15360 }, { 1, 12 }, { 0, 1, 2, 20 } })
        ->Unit(benchmark::kSecond);
}

BENCHMARK(prach_by_solver)->Apply(each_prach_scene);
BENCHMARK(prach_by_correlator)->Apply(each_prach_scene);

} // namespace
} // namespace gr::jadce
