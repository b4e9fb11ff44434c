// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/covariance/power_descent.h"
#include "base/interrupt.h"
#include "base/log_odds.h"
#include "kernels/columns.h"
#include "linalg/linear_algebra.h"
#include "model/pilots/pilot_book.h"
#include "model/priors/power_spread.h"

namespace gr::jadce {
namespace {

constexpr int block_size = 24; // what the product's kernel takes in one pass
// Of the frame's power. It holds the condition number to what a float can invert.
constexpr double invertible_noise = 1e-4;
// A step that changes a device's own filter by less is not worth its product.
constexpr double least_step = 1e-4;
// Of the precision, over that of a white frame. Above it, rounding in the updates adds up.
constexpr double well_conditioned = 30;
// The others' powers are guesses too. Taking a device's evidence at this share, for its own
// power, misses 2% fewer at (100, 2000, 50) and saves a sweep.
constexpr double caution = 0.75;

struct power_posterior {
    double log_ratio; //!< of the likelihood, active against silent
    double mean;      //!< of the power, if it is active
};

//! `heard` is a mean of `samples` energies, whose expectation is `others` plus the power.
power_posterior
weigh_power(double heard, double others, double samples, double strength, double spread_db)
{
    const auto gain = [&](double power) {
        return samples * power_log_ratio(heard, others, power);
    };
    const double low = strength * spread_power(spread_db, 0);
    const double high = strength * spread_power(spread_db, 1);
    if (high < 1.001 * low) {
        return { gain(strength), strength };
    }
    // Many antennas make the likelihood far narrower than the range. Gauss-Legendre nodes
    // cover just the part within 8 nats of its top.
    constexpr double depth = 8;
    constexpr std::array nodes{ 0.0337652, 0.1693953, 0.3806904,
                                0.6193096, 0.8306047, 0.9662348 };
    constexpr std::array weights{ 0.0856622, 0.1803808, 0.2339570,
                                  0.2339570, 0.1803808, 0.0856622 };
    const double peak = std::clamp(heard - others, low, high);
    const double slope = samples * std::abs(heard / (others + peak) - 1);
    const double width =
        2 * depth / (slope + std::sqrt(slope * slope + 2 * depth * samples));
    const double first = std::max(low, peak + (others + peak) * std::expm1(-width));
    const double last = std::min(high, peak + (others + peak) * std::expm1(width));
    const double span = std::max(std::log(last / first), 1e-30);
    const double top = gain(peak);
    double mass = 1e-300;
    double moment = mass * peak;
    for (std::size_t i = 0; i < nodes.size(); i++) {
        const double power = first * std::exp(nodes.at(i) * span);
        const double share = weights.at(i) * std::exp(std::min(gain(power) - top, 0.0));
        mass += share;
        moment += share * power;
    }
    return { top + std::log(mass) + std::log(span / std::log(high / low)), moment / mass };
}

} // namespace

power_descent::power_descent(const system_model& model,
                             const working_basis& basis,
                             const covariance_frame& frame)
    : d_model(model),
      d_frame(frame),
      d_unit(std::max(frame.root().squaredNorm() / model.length(), frame.noise())),
      d_noise(std::max(frame.noise() / d_unit, invertible_noise)),
      d_strength(basis.strength / d_unit),
      d_powers(d_strength.cwiseProduct(model.prior().activity())),
      d_excess(vector::Zero(model.devices())),
      d_prior_odds(prior_log_odds(model)),
      d_log_odds(d_prior_odds)
{
    d_powers *= (1 - d_noise) * model.length() / std::max(d_powers.sum(), 1e-300);
    const eigensystem sample = decompose(adjoint_gram(frame.root()));
    d_spectrum = (sample.values.cwiseMax(0) / d_unit).cast<float>();
    planes turn;
    pack(sample.vectors.adjoint(), turn);
    kernels::multiply({ turn }, model.book().values(), d_book);
    invert_covariance();
}

void power_descent::load_block(const int* devices, int count)
{
    const float* scale = d_model.book().normalised().scale;
    d_pilots.resize(d_model.length(), count);
    for (int i = 0; i < count; i++) {
        Eigen::ArrayXf::Map(d_pilots.re(i), d_pilots.stride()) =
            scale[devices[i]] *
            Eigen::ArrayXf::Map(d_book.re(devices[i]), d_pilots.stride());
    }
}

//! Adds weight * c c^H for each column c to the precision.
void power_descent::add_outer_products(const planes& columns,
                                       const std::vector<float>& weights)
{
    std::vector<int> used;
    d_weighted.resize(columns.cols(), columns.rows());
    for (int i = 0; i < columns.cols(); i++) {
        if (weights[i] != 0) {
            used.push_back(i);
            for (int l = 0; l < columns.rows(); l++) {
                d_weighted.set(i, l, weights[i] * std::conj(columns.get(l, i)));
            }
        }
    }
    if (!used.empty()) {
        kernels::multiply({ columns }, d_weighted, d_update, &used);
        blend(1, d_precision, 1, d_update, d_precision);
    }
}

void power_descent::invert_covariance()
{
    std::vector<int> present;
    for (int n = 0; n < d_powers.size(); n++) {
        if (d_powers(n) > 0) {
            present.push_back(n);
        }
    }
    d_precision.resize(d_model.length(), d_model.length());
    d_precision.clear();
    std::vector<float> weights(block_size);
    for (std::size_t first = 0; first < present.size(); first += block_size) {
        const int count =
            std::min<int>(block_size, static_cast<int>(present.size() - first));
        load_block(&present[first], count);
        for (int i = 0; i < count; i++) {
            weights[i] = static_cast<float>(d_powers(present[first + i]));
        }
        add_outer_products(d_pilots, weights);
    }
    matrix covariance = hermitian_part(unpack(d_precision));
    covariance.diagonal().array() += d_noise;
    pack(inverse(covariance), d_precision);
}

double power_descent::visit(int device, int column, std::vector<float>& weights)
{
    weights[column] = 0;
    const double reach = kernels::dot({ d_pilots, column }, { d_filters, column }).real();
    if (!(reach > 0)) {
        return 0;
    }
    // What the device's matched filter hears, and would hear of the others alone.
    const auto re = Eigen::ArrayXf::Map(d_filters.re(column), d_filters.rows());
    const auto im = Eigen::ArrayXf::Map(d_filters.im(column), d_filters.rows());
    const double heard = (d_spectrum * (re.square() + im.square())).sum() / (reach * reach);
    const double others = std::max(1 / reach - d_powers(device), d_noise);
    const power_posterior seen =
        weigh_power(heard,
                    others,
                    caution * dof(d_model.field()) * d_frame.snapshots(),
                    d_strength(device),
                    d_model.prior().spread_db());
    d_excess(device) = heard / others;
    const double before = logistic(d_log_odds[device]);
    d_log_odds[device] =
        d_prior_odds[device] + static_cast<float>(seen.log_ratio / caution);
    const double active = logistic(d_prior_odds[device] + seen.log_ratio);

    const double power = active * seen.mean * reach > least_step ? active * seen.mean : 0;
    const double step = power - d_powers(device);
    if (std::abs(step) * reach > least_step || (power == 0 && step != 0)) {
        d_powers(device) = power;
        weights[column] =
            static_cast<float>(-step / std::max(1 + step * reach, d_noise * reach));
        std::array<std::complex<float>, block_size> factors;
        for (int later = column + 1; later < d_pilots.cols(); later++) {
            factors.at(later) =
                weights[column] * kernels::dot({ d_filters, column }, { d_pilots, later });
        }
        kernels::add_to_later(d_filters, column, factors.data());
    }
    return std::abs(logistic(d_log_odds[device]) - before);
}

// A silent device's excess is a Gamma variable, whose cube root is all but Gaussian.
vector power_descent::p_values() const
{
    const double variance =
        1 / (9 * dof(d_model.field()) * std::max(d_frame.snapshots(), 1));
    vector chances = d_excess.unaryExpr([&](double excess) {
        return std::erfc((std::cbrt(excess) - 1 + variance) / std::sqrt(2 * variance)) / 2;
    });
    const auto activity = d_model.prior().activity().array();
    return (activity == 0 || activity == 1).select(1 - activity, chances);
}

double power_descent::sweep()
{
    std::vector<int> visited;
    for (int n = 0; n < d_powers.size() && d_frame.snapshots() > 0; n++) {
        if (d_strength(n) > 0) {
            visited.push_back(n);
        }
    }
    const int length = d_model.length();
    if (!(energies(d_precision).sum() < well_conditioned * well_conditioned * length)) {
        invert_covariance();
    }
    double moved = 0;
    std::vector<float> weights(block_size);
    for (std::size_t first = 0; first < visited.size(); first += block_size) {
        allow_interrupt();
        const int count =
            std::min<int>(block_size, static_cast<int>(visited.size() - first));
        load_block(&visited[first], count);
        kernels::multiply({ d_precision }, d_pilots, d_filters);
        for (int i = 0; i < count; i++) {
            moved += visit(visited[first + i], i, weights);
        }
        add_outer_products(d_filters, weights);
    }
    double active = 1;
    for (const int n : visited) {
        active += logistic(d_log_odds[n]);
    }
    return moved / active;
}

} // namespace gr::jadce
