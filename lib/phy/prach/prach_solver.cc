// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/bounds.h"
#include "dsp/fourier.h"
#include "phy/prach/demodulator.h"
#include "phy/prach/path_search.h"
#include "phy/prach/preambles.h"
#include "phy/prach/roots.h"
#include "phy/prach/waveform.h"

namespace gr::jadce {

std::string to_string(prach_status status)
{
    constexpr std::array names{ "converged", "crowded", "silent", "invalid_input" };
    return names.at(static_cast<std::size_t>(status));
}

struct prach_solver::parts {
    parts(const prach_config& cell,
          double sample_rate,
          int width,
          double center,
          double false_alarm_rate)
        : config(cell),
          antennas(width),
          demodulator(cell, sample_rate, width, center),
          frame(cell),
          mask(cell, center, demodulator.averaged()),
          search(cell, frame, mask, false_alarm_rate)
    {
    }

    const Eigen::MatrixXcf& subcarriers(const rows_view& received, double lead)
    {
        if (received.cols() != antennas || received.rows() < demodulator.length()) {
            refuse("received is ",
                   received.rows(),
                   " x ",
                   received.cols(),
                   ": it must have at least ",
                   demodulator.length(),
                   " rows, each with a sample for each of the ",
                   antennas,
                   " antennas");
        }
        check_between("lead", lead, 0, 1);
        return demodulator.run(received, lead);
    }

    prach_config config;
    int antennas;
    prach::demodulator demodulator;
    prach::path_frame frame;
    prach::sidelobe_mask mask;
    prach::path_search search;
};

prach_solver::prach_solver(const prach_config& config,
                           double sample_rate,
                           int antennas,
                           double center,
                           double false_alarm_rate)
{
    prach::check_band(config, sample_rate, center);
    check_between("antennas", antennas, 1, most_antennas);
    check_between("false_alarm_rate", false_alarm_rate, 1e-12, 0.1);

    d_parts =
        std::make_unique<parts>(config, sample_rate, antennas, center, false_alarm_rate);
}

prach_solver::prach_solver(prach_solver&& other) noexcept = default;
prach_solver& prach_solver::operator=(prach_solver&& other) noexcept = default;
prach_solver::~prach_solver() = default;

int prach_solver::antennas() const { return d_parts->antennas; }
int prach_solver::length() const { return d_parts->demodulator.length(); }

prach_result prach_solver::detect(const rows_view& received, double lead)
{
    prach::path_frame& frame = d_parts->frame;
    prach_result result;
    if (!frame.load(d_parts->subcarriers(received, lead))) {
        result.status = prach_status::invalid_input;
    } else if (frame.branches() == 0) {
        result.status = prach_status::silent;
    } else {
        const bool settled = d_parts->search.run();
        prach::list_preambles(
            d_parts->config, d_parts->mask, frame, d_parts->search.threshold(), result);
        result.noise = frame.noise_power() * d_parts->demodulator.averaged();
        result.status = settled ? prach_status::converged : prach_status::crowded;
    }
    return result;
}

Eigen::MatrixXd prach_solver::delay_profiles(const rows_view& received, double lead)
{
    const prach_config& config = d_parts->config;
    const Eigen::MatrixXcf& subcarriers = d_parts->subcarriers(received, lead);
    if (!subcarriers.allFinite()) {
        refuse("received has a sample that is NaN, infinite or too large");
    }
    constexpr int steps = 2; // in a sample of the sequence, which resolves the power fully
    const int length = config.length();
    const Eigen::Index width = steps * prach::zone_width(config);
    const int per_root = prach::preambles_per_root(config);
    Eigen::MatrixXd profiles(prach_config::preambles, width);
    vector powers;
    for (int preamble = 0; preamble < prach_config::preambles; preamble++) {
        if (preamble % per_root == 0) {
            matrix padded = matrix::Zero(steps * length, subcarriers.cols());
            padded.topRows(length) = config.sequence(preamble).conjugate().asDiagonal() *
                                     subcarriers.cast<std::complex<double>>();
            to_times(padded);
            powers = padded.cwiseAbs2().rowwise().mean() * steps / length;
        }
        profiles.row(preamble) =
            powers.segment(steps * prach::zone_start(config, preamble), width);
    }
    return profiles;
}

} // namespace gr::jadce
