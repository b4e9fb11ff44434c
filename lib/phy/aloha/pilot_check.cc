// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/aloha/pilot_check.h"
#include "kernels/products.h"
#include "linalg/linear_algebra.h"
#include "phy/ofdm/grid.h"
#include <boost/math/special_functions/gamma.hpp>

namespace gr::jadce::aloha {
namespace {

// Of the channel. They hold 95% of TDLC300, a sample early or late.
constexpr int checked_modes = 3;
// Over one turn a symbol. Four symbols resolve a quarter of that.
constexpr int cfo_steps = 64;
// In samples: the first path lies this much before the correlation's peak.
constexpr double peak_lag = 0.4;
// Of one pilot at one time and CFO in noise. Each false one costs a fit.
constexpr double false_sighting_rate = 2e-6;
// The same for the pilot's own two symbols, as the chirps may be another burst's.
constexpr double false_own_rate = 3e-3;
// And the power that they show is at least this share of what all four show.
constexpr double least_own_share = 0.6;
// The same for those two alone, if what hides them is alike at all antennas, as one strong
// burst is.
constexpr double false_shared_rate = 1e-4;
// Where the chirps are shared, the pilot's own symbols count this much more for the CFO.
// The chirps then only choose among its aliases.
constexpr float own_cfo_weight = 8;

matrix leading_modes(const ofdm_grid& grid)
{
    constexpr int paths = 17;
    matrix responses(subcarriers, paths);
    for (int path = 0; path < paths; ++path) {
        const double delay = -1 + path / 4.0;
        for (int k = 0; k < subcarriers; ++k) {
            responses(k, path) = std::polar(std::exp(-std::abs(delay - peak_lag) / 2),
                                            -2 * M_PI * bin_of(grid, k) * delay / fft_size);
        }
    }
    return product(responses,
                   decompose(adjoint_gram(responses)).vectors.rightCols(checked_modes))
        .colwise()
        .normalized();
}

} // namespace

pilot_check::pilot_check(const burst_map& map, burst_modem& modem, int pilots, int antennas)
    : d_map(map),
      d_modem(modem),
      d_pilots(pilots),
      d_threshold(boost::math::gamma_q_inv(checked_modes * antennas, false_sighting_rate)),
      d_own_threshold(boost::math::gamma_q_inv(checked_modes * antennas, false_own_rate)),
      d_shared_threshold(
          std::max(d_threshold,
                   antennas * boost::math::gamma_q_inv(checked_modes, false_shared_rate))),
      d_turns(cfo_steps, 2 * (pilot_symbols - 1)),
      d_grid(subcarriers, pilot_symbols, subcarriers * pilot_symbols),
      d_symbol(subcarriers, antennas)
{
    const matrix modes = leading_modes(map.ofdm);
    for (int t = 0; t < pilot_symbols; ++t) {
        matrix book(subcarriers, pilots * checked_modes);
        for (int pilot = 0; pilot < pilots; ++pilot) {
            planes chips;
            map.write_chips(pilot, chips);
            const Eigen::VectorXcd own =
                unpack(chips).middleRows((map.first_pilot + t) * map.pitch, subcarriers);
            book.middleCols(Eigen::Index{ pilot } * checked_modes, checked_modes) =
                own.asDiagonal() * modes;
        }
        pack(book, d_book.at(t));
    }
    for (int step = 0; step < cfo_steps; ++step) {
        for (Eigen::Index lag = 1; lag < pilot_symbols; ++lag) {
            const double angle = 2 * M_PI * (1.0 * step / cfo_steps - 0.5) * lag;
            d_turns(step, 2 * lag - 2) = static_cast<float>(2 * std::cos(angle));
            d_turns(step, 2 * lag - 1) = static_cast<float>(2 * std::sin(angle));
        }
    }
}

std::vector<sighting> pilot_check::run(const residual_stream& stream,
                                       const chirp_peak& peak)
{
    const double first_path = peak.start - peak_lag;
    const burst_place place{ std::llround(first_path), peak.carrier };
    for (int t = d_map.first_pilot; t < d_map.end_pilot; ++t) {
        if (is_missing(stream, place, t)) {
            return {};
        }
    }
    d_modem.read(stream, place, d_map.first_pilot, pilot_symbols, 1, d_grid.residual);
    d_grid.excise();
    const double unit = d_grid.normalise();
    if (unit == 0) {
        return {};
    }
    d_grid.start();
    if (!peak.plain) {
        d_grid.whiten({});
    }
    const int antennas = d_symbol.cols();
    const Eigen::Array4f weights = d_grid.powers.inverse();
    for (int t = 0; t < pilot_symbols; ++t) {
        for (int m = 0; m < antennas; ++m) {
            std::copy_n(
                d_grid.residual.re(m) + t * d_map.pitch, subcarriers, d_symbol.re(m));
            std::copy_n(
                d_grid.residual.im(m) + t * d_map.pitch, subcarriers, d_symbol.im(m));
        }
        kernels::multiply_adjoint({ d_book.at(t) }, d_symbol, d_heard.at(t));
    }

    const double own_weight = weights(0) + weights(3);
    const double noise = checked_modes * antennas;
    std::vector<sighting> found;
    for (int pilot = 0; pilot < d_pilots; ++pilot) {
        // The energy at any CFO follows from the inner products of the symbols.
        const auto inner = [&](int a, int b) {
            float re = 0;
            float im = 0;
            for (int m = 0; m < antennas; ++m) {
                for (int row = pilot * checked_modes; row < (pilot + 1) * checked_modes;
                     ++row) {
                    const std::complex<float> x = d_heard.at(a).get(row, m);
                    const std::complex<float> y = d_heard.at(b).get(row, m);
                    re += x.real() * y.real() + x.imag() * y.imag();
                    im += x.real() * y.imag() - x.imag() * y.real();
                }
            }
            return weights(a) * weights(b) * std::complex(re, im);
        };
        const float outer = (inner(0, 0) + inner(3, 3)).real();
        const std::complex<float> across = inner(0, 3);
        if (outer + 2 * std::abs(across) < d_own_threshold * own_weight) {
            continue;
        }
        const std::array lags{ inner(0, 1) + inner(1, 2) + inner(2, 3),
                               inner(0, 2) + inner(1, 3),
                               across };
        d_energies.noalias() = d_turns.lazyProduct(
            Eigen::Vector<float, 6>::Map(reinterpret_cast<const float*>(lags.data())));
        int step = 0;
        const double energy =
            (d_energies.maxCoeff(&step) + outer + (inner(1, 1) + inner(2, 2)).real()) /
            weights.sum();
        const double own =
            (outer + d_turns(step, 4) * across.real() + d_turns(step, 5) * across.imag()) /
            own_weight;
        const double signal = energy - noise;
        const double own_signal = (outer + 2 * std::abs(across)) / own_weight - noise;
        const bool is_alone =
            energy > d_threshold && own > d_own_threshold &&
            (own - noise) / own_weight > least_own_share * signal / weights.sum();
        if (!is_alone && own_signal + noise < d_shared_threshold) {
            continue;
        }
        if (!is_alone) {
            d_energies += own_cfo_weight *
                          (across.real() * d_turns.col(4) + across.imag() * d_turns.col(5));
            d_energies.maxCoeff(&step);
        }
        const double heard = is_alone ? signal : own_signal;
        const double power =
            heard / ((is_alone ? weights.sum() : own_weight) * subcarriers * antennas);
        // The Cramer-Rao bound, with 1.25 as the mean squared time of the symbols.
        const double cfo_error = (heard + noise) / (2 * 1.25 * heard * heard) +
                                 std::pow(2 * M_PI / cfo_steps, 2) / 12;
        found.push_back(
            { pilot,
              { place.start,
                place.carrier + (1.0 * step / cfo_steps - 0.5) / symbol_samples },
              first_path - static_cast<double>(place.start),
              cfo_error,
              power * d_grid.antenna_power() / (unit * unit),
              !is_alone });
    }
    for (sighting& each : found) {
        each.shares_chirps |= found.size() > 1;
    }
    std::stable_sort(found.begin(), found.end(), [](const auto& a, const auto& b) {
        return a.power > b.power;
    });
    return found;
}

} // namespace gr::jadce::aloha
