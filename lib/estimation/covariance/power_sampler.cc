// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/covariance/power_sampler.h"
#include "base/interrupt.h"
#include "base/log_odds.h"
#include "linalg/linear_algebra.h"
#include "model/priors/power_spread.h"
#include <utility>

namespace gr::jadce {
namespace {

// Of the frame's power: about what the lattice misses of all devices.
constexpr double lattice_noise = 0.01;
// A device enters with at least this share of the weakest power, and at odds better than
// the prior's by so many nats. Of the values tried for 10 of 100 devices on 10 samples,
// these missed the fewest.
constexpr double least_entry = 0.25;
constexpr double entry_odds = 2;
// There, misses stop falling at 400 passes. Larger models get fewer, in multiply-adds.
constexpr int most_runs = 20;
constexpr double most_passes_a_run = 20;
constexpr double work_a_run = 0x1p27;
constexpr double most_work_a_pass = 0x1p28;
constexpr double most_lattice_entries = 1 << 24; // 128 MB
// Of all power. In a wrong set, weak entries hold more than this.
constexpr double settled_share = 0.07;
// Of its power. The search drops a wrong device more readily than it finds a missing one.
constexpr double proposed_share = 0.25;

double lattice_entries(const grid_columns& book)
{
    return static_cast<double>(book.length()) * book.pilots().devices() *
           book.lattice_size() * book.lattice_rank();
}

} // namespace

power_sampler::power_sampler(const system_model& model,
                             const working_basis& basis,
                             const covariance_frame& frame)
    : d_model(model),
      d_rank(model.columns().lattice_rank()),
      d_unit(std::max(frame.root().squaredNorm() / model.length(), frame.noise())),
      d_samples(dof(model.field()) * frame.snapshots()),
      d_weakest(basis.strength / d_unit * spread_power(model.prior().spread_db(), 0)),
      d_strongest(basis.strength / d_unit * spread_power(model.prior().spread_db(), 1)),
      d_prior_odds(prior_log_odds(model)),
      d_powers(vector::Zero(model.devices())),
      d_points(model.devices()),
      d_mean(d_powers),
      d_precision(matrix::Identity(model.length(), model.length()) /
                  std::max(frame.noise() / d_unit, lattice_noise))
{
    for (int n = 0; n < model.devices() && frame.snapshots() > 0; n++) {
        if (d_weakest(n) > 0) {
            d_order.push_back(n);
        }
    }
    const eigensystem sample = decompose(adjoint_gram(frame.root()));
    d_spectrum = (sample.values.cwiseMax(0) / d_unit).cast<float>();
    planes turn;
    pack(sample.vectors.conjugate(), turn);
    for (const planes& signatures : model.columns().lattice_signatures()) {
        kernels::multiply({ signatures }, turn, d_book.emplace_back());
    }
    pack(d_precision, d_transposed);
}

bool power_sampler::can_take(const grid_columns& book)
{
    return lattice_entries(book) <= most_lattice_entries &&
           lattice_entries(book) * book.length() <= most_work_a_pass;
}

//! At the device's present point.
void power_sampler::set_power(int device, double power)
{
    const double step = power - std::exchange(d_powers(device), power);
    for (int k = 0; k < d_rank && step != 0; k++) {
        const planes& own = d_book[device * d_rank + k];
        const Eigen::VectorXcd signature =
            Eigen::VectorXcd::NullaryExpr(own.cols(), [&](Eigen::Index l) {
                return std::complex<double>(own.get(d_points[device], static_cast<int>(l)));
            });
        const Eigen::VectorXcd filter = d_precision.lazyProduct(signature);
        d_precision -= (step / (1 + step * signature.dot(filter).real()) * filter)
                           .lazyProduct(filter.adjoint());
        pack(d_precision.transpose(), d_transposed);
    }
}

// A point's modes are weighed as if they were orthogonal.
void power_sampler::visit(int device)
{
    set_power(device, 0);
    const int points = d_book.front().rows();
    const auto plane = [&](const float* values) {
        return Eigen::ArrayXf::Map(values, points);
    };
    d_gain.setZero(points);
    for (int k = 0; k < d_rank; k++) {
        const planes& own = d_book[device * d_rank + k];
        kernels::multiply({ own }, d_transposed, d_filters);
        d_reach.setConstant(points, 1e-15F);
        d_heard.setZero(points);
        for (int l = 0; l < own.cols(); l++) {
            const auto re = plane(d_filters.re(l));
            const auto im = plane(d_filters.im(l));
            d_reach += re * plane(own.re(l)) + im * plane(own.im(l));
            d_heard += d_spectrum(l) * (re.square() + im.square());
        }
        if (k == 0) {
            d_likeliest = ((d_heard - d_reach) / d_reach.square())
                              .max(static_cast<float>(least_entry * d_weakest(device)))
                              .min(static_cast<float>(d_strongest(device)));
        }
        d_reach = 1 + d_likeliest * d_reach.abs();
        d_gain += d_likeliest * d_heard / d_reach - d_reach.log();
    }
    const float top = d_gain.maxCoeff();
    d_gain = (static_cast<float>(d_samples) * (d_gain - top)).max(-60).exp();
    const double mass = d_gain.sum();
    if (d_random.uniform() < logistic(d_prior_odds[device] + entry_odds + d_samples * top +
                                      std::log(mass / points))) {
        int point = 0;
        for (double left = mass * d_random.uniform() - d_gain(0);
             left > 0 && point + 1 < points;) {
            left -= d_gain(++point);
        }
        d_points[device] = point;
        set_power(device, d_likeliest(point));
    }
}

double power_sampler::sweep()
{
    const auto passes = static_cast<int>(
        std::clamp(work_a_run / (lattice_entries(d_model.columns()) * d_model.length()),
                   3.0,
                   most_passes_a_run));
    vector mean = vector::Zero(d_powers.size());
    for (int pass = 0; pass < passes; pass++) {
        // In a fixed order, the first devices would take up the whole frame.
        for (int left = static_cast<int>(d_order.size()); left > 0; left--) {
            allow_interrupt();
            std::swap(d_order[left - 1], d_order[d_random.below(left)]);
            visit(d_order[left - 1]);
        }
        mean += d_powers / passes;
    }
    // Each run weighs as much as its number, so that the start is soon forgotten.
    d_mean += 2.0 / (++d_runs + 1) * (mean - d_mean);
    const double weak = (mean.array() < d_weakest.array() / 2).select(mean, 0).sum();
    return d_runs < most_runs && weak > settled_share * mean.sum() ? 1 : 0;
}

// Against the others' fitted powers the exact odds are all but certain, and often wrong.
// The share of its power that a device has held ranks them better.
std::vector<float> power_sampler::log_odds() const
{
    std::vector<float> all = d_prior_odds;
    for (const int n : d_order) {
        const double share = d_mean(n) / d_weakest(n);
        all[n] = static_cast<float>(2 * std::log((share + 0.01) / proposed_share));
    }
    return all;
}

std::vector<delay_cfo> power_sampler::positions() const
{
    std::vector<delay_cfo> all(d_points.size());
    std::transform(d_points.begin(), d_points.end(), all.begin(), [&](int point) {
        return d_model.columns().lattice_point(point);
    });
    return all;
}

} // namespace gr::jadce
