// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fit/active_set.h"
#include <numeric>

namespace gr::jadce {
namespace {

// Updates of low rank lose the square of the inflation in precision, so this much leaves
// four digits of a double. A float's inner products err by 3e-7, and bear a thousandth.
constexpr double double_inflation = 1e6;
constexpr double float_inflation = 1e3;
// Up to this product of a sample's SNR and the inflation, the rounding of a float moves the
// log-likelihood by under 0.01 nats.
constexpr double float_range = 1e6;
// Likewise for an outsider's SNR, to hold its unexplained energy to 1%.
constexpr double float_outsider_range = 3e4;

constexpr double significant_deviations = 4; // chance reaches them once in 30,000 frames
// The Gram matrix squares the condition number, so doubles resolve no noise below this
// share of the frame's power.
constexpr double least_noise_share = 1e-12;
constexpr double steady_noise = 0.02; // a relative change that moves no decision
constexpr int most_noise_steps = 8;

// Multiply-adds for one fit, about a second, and entries in its columns, 128 MB.
constexpr double most_fit_work = 0x1p33;
constexpr double most_column_entries = 1 << 24;
constexpr int band_columns = 24; // what the product's kernel takes in one pass
constexpr int tile_columns = 4;  // the fewest of which it wastes none

} // namespace

void active_set::load(const planes& received)
{
    d_received = &received;
    members.clear();
    d_fitted.clear();
    d_precise = false;
    work = 0;
    rewhiten();
}

void active_set::rewhiten()
{
    d_peak_energy = 0;
    if (noise.mixes) {
        pack(noise.to, d_band);
        kernels::multiply({ *d_received }, d_band, d_y);
    } else {
        d_y.resize(d_received->rows(), d_received->cols());
        for (int m = 0; m < d_y.cols(); m++) {
            const double energy = kernels::residual_column(
                { *d_received, m }, noise.to(m, m).real(), d_columns, 0, nullptr, d_y);
            d_peak_energy = std::max(d_peak_energy, energy);
        }
    }
    if (noise.gains.size() > 0) {
        kernels::weigh_rows(
            padded_floats(noise.gains).data(), 1, { d_y, 0 }, d_y.cols(), d_y, 0);
    }
    if (noise.mixes || noise.gains.size() > 0) {
        d_peak_energy = energies(d_y).maxCoeff();
    }
    d_level = 0;
}

void active_set::correlate(const planes& a,
                           const std::vector<int>& chosen,
                           const planes& b,
                           Eigen::Ref<matrix> out)
{
    if (out.size() == 0) {
        return;
    }
    work += static_cast<double>(out.size()) * a.rows() * (d_precise ? 2 : 1);
    if (!d_precise && out.rows() < tile_columns) {
        for (int j = 0; j < out.cols(); j++) {
            for (int i = 0; i < out.rows(); i++) {
                out(i, j) = kernels::dot({ a, chosen[i] }, { b, j });
            }
        }
        return;
    }
    if (!d_precise) {
        kernels::multiply_adjoint({ a, nullptr, false, nullptr, &chosen }, b, d_products);
        unpack(d_products, 0, out);
        return;
    }
    workspace room;
    matrix_map left = room.take(a.rows(), out.rows());
    matrix_map right = room.take(b.rows(), b.cols());
    for (int i = 0; i < left.cols(); i++) {
        unpack(a, chosen[i], left.col(i));
    }
    unpack(b, 0, right);
    add_adjoint_product(out.setZero(), 1, left, right);
}

//! Returns whether anything differs from the last fit.
bool active_set::update_columns()
{
    if (d_version != d_signatures.version()) {
        d_fitted.clear();
        d_level = 0;
        d_version = d_signatures.version();
    }
    // Growth keeps the columns, or a frame's rounding would depend on the frames before it.
    if (d_columns.cols() < size() || d_columns.rows() == 0) {
        planes wider(d_signatures.length(), size() + size() / 4);
        copy_columns(d_columns, 0, d_columns.cols(), wider, 0);
        d_columns = std::move(wider);
    }
    bool changed = members.size() != d_fitted.size() || noise.level != d_level;
    d_stale.clear();
    for (std::size_t i = 0; i < members.size(); i++) {
        const atom& member = members[i];
        if (i < d_fitted.size() && member.has_signature_of(d_fitted[i])) {
            changed = changed || member.level != d_fitted[i].level ||
                      member.strength != d_fitted[i].strength;
            continue;
        }
        const int first = static_cast<int>(i) * rank();
        d_signatures.signature(member, d_columns, first);
        for (int k = 0; k < rank(); k++) {
            d_stale.push_back(first + k);
        }
    }
    d_all.resize(size());
    std::iota(d_all.begin(), d_all.end(), 0);
    return changed || !d_stale.empty();
}

void active_set::update_gram()
{
    reserve(d_gram, size(), size());
    d_partners.clear();
    std::set_difference(d_all.begin(),
                        d_all.end(),
                        d_stale.begin(),
                        d_stale.end(),
                        std::back_inserter(d_partners));
    const std::size_t band = d_precise ? 4 * band_columns : band_columns;
    for (std::size_t first = 0; first < d_stale.size(); first += band) {
        const int count = static_cast<int>(std::min(band, d_stale.size() - first));
        d_band.resize(d_columns.rows(), count);
        for (int j = 0; j < count; j++) {
            copy_columns(
                d_columns, d_partners.emplace_back(d_stale[first + j]), 1, d_band, j);
        }
        workspace room;
        matrix_map products =
            room.take(static_cast<Eigen::Index>(d_partners.size()), count);
        correlate(d_columns, d_partners, d_band, products);
        for (int i = 0; i < products.rows(); i++) {
            for (int j = 0, row = d_partners[i]; j < count; j++) {
                const int col = d_stale[first + j];
                d_gram(std::max(row, col), std::min(row, col)) =
                    row >= col ? products(i, j) : std::conj(products(i, j));
            }
        }
    }
    reserve(d_heard, size(), d_y.cols());
    if (!d_stale.empty() || d_level == 0) {
        correlate(d_y, d_heard.topLeftCorner(size(), d_y.cols()));
    }
}

void active_set::subtract_members()
{
    d_energies.resize(d_y.cols());
    if (!d_precise && size() <= kernels::few_terms) {
        d_residual.resize(d_y.rows(), d_y.cols());
        for (int m = 0; m < d_y.cols(); m++) {
            d_energies(m) = kernels::residual_column(
                { d_y, m }, 1, d_columns, size(), d_mean.col(m).data(), d_residual);
        }
        return;
    }
    if (d_precise) {
        workspace room;
        matrix_map all = room.take(d_y.rows(), size());
        matrix_map rest = room.take(d_y.rows(), d_y.cols());
        unpack(d_columns, 0, all);
        unpack(d_y, 0, rest);
        add_product(rest, -1, all, mean());
        pack(rest, d_residual);
    } else {
        workspace room;
        matrix_map negated = room.take(size(), d_y.cols());
        pack(negated = -mean(), d_products);
        kernels::multiply_add({ d_columns }, d_products, d_y, d_residual);
    }
    kernels::column_energies(d_residual, d_energies.data());
}

void active_set::solve()
{
    const int count = size();
    const int r = rank();
    d_roots.resize(std::max(d_roots.size(), prior.classes.size()));
    d_blocks.resize(d_roots.size());
    reserve(d_mean, count, d_y.cols());
    d_mean.topRows(count).setZero();
    d_spare.setConstant(d_y.cols(), d_y.rows());
    d_inflation = 1;
    double energy = 0;
    double volume = static_cast<double>(d_y.rows()) * d_y.cols() * std::log(noise.level);
    for (std::size_t c = 0; c < prior.classes.size() && count > 0; c++) {
        const mode_class& modes = prior.classes[c];
        const auto precision_of = [&](int i) {
            return precision(modes, members[i], members[i].level);
        };
        workspace room;
        matrix_map system = room.take(count, count);
        for (int j = 0; j < count; j++) {

            system.col(j).tail(count - j) = d_gram.col(j).segment(j, count - j);
            system(j, j) = system(j, j).real() + precision_of(j / r);
        }
        reserve(d_roots[c], count, count);
        reserve(d_blocks[c], count, r);
        volume += modes.count * cholesky(system,
                                         room.take(count, count),
                                         d_roots[c].topLeftCorner(count, count));
        work += 2.0 * count * count * (count / 3.0 + 2 * modes.count);

        matrix_map half = room.zeros(count, modes.count);
        add_product(half, 1, root(c), d_heard.block(0, modes.first, count, modes.count));
        auto own = d_mean.block(0, modes.first, count, modes.count);
        add_adjoint_product(own, 1, root(c), half);

        double used = count;
        for (int i = 0, top = 0; top < count; i++, top += r) {
            const auto part = d_roots[c].block(top, top, count - top, r);
            auto block = d_blocks[c].block(top, 0, r, r);
            if (r == 1) {
                block(0, 0) = part.squaredNorm();
            } else {
                add_adjoint_product(block.setZero(), 1, part, part);
            }
            energy += precision_of(i) * own.middleRows(top, r).squaredNorm();
            volume -= modes.count * r * std::log(precision_of(i));
            used -= precision_of(i) * block.trace().real();
            d_inflation =
                std::max(d_inflation,
                         block.diagonal()
                             .real()
                             .cwiseProduct(d_gram.diagonal().segment(top, r).real())
                             .maxCoeff());
        }
        d_spare.segment(modes.first, modes.count).array() -= used;
    }
    d_spare = d_spare.cwiseMax(1e-12);
    subtract_members();
    d_log_likelihood = -prior.dof * ((d_energies.sum() + energy) / noise.level + volume);
}

void active_set::refit()
{
    if (!update_columns()) {
        return;
    }
    // An interrupt leaves the inner products half done, so nothing counts as fitted yet.
    d_fitted.clear();
    update_gram();
    solve();
    const double snr = d_peak_energy / (d_y.rows() * std::max(noise.level, misfit()));
    if (!d_precise && size() > 0 &&
        !(d_inflation < float_inflation && d_inflation * snr < float_range)) {
        d_precise = true;
        d_stale = d_all;
        update_gram();
        solve();
    }
    d_fitted = members;
    d_level = noise.level;
}

void active_set::prepare_for(double snr)
{
    if (!d_precise && snr * d_inflation > float_outsider_range) {
        d_precise = true;
        d_fitted.clear();
        refit();
    }
}

double active_set::most_inflation() const
{
    return d_precise ? double_inflation : float_inflation;
}

bool active_set::can_hold(std::size_t count) const
{
    const auto columns = static_cast<double>(count * rank());
    const double length = d_signatures.length();
    return length * columns <= most_column_entries &&
           columns * columns *
                   (length + columns * static_cast<double>(prior.classes.size())) <=
               most_fit_work;
}

double active_set::free_share() const
{
    double used = 0;
    for (const atom& each : members) {
        used += each.freedom;
    }
    return std::max(0.5, 1 - used / d_spare.sum());
}

bool active_set::has_excess() const
{
    return misfit() > 1 + significant_deviations / std::sqrt(prior.dof * d_spare.sum());
}

double active_set::log_posterior() const
{
    double total = d_log_likelihood - noise.log_volume;
    for (const atom& each : members) {
        total += each.prior_odds + each.log_share - std::log(prior.levels.size());
    }
    return total;
}

double active_set::apparent_noise() const
{
    // Columns that depend on each other fit the frame alike at any low noise.
    const double resolved = noise.level * d_inflation / double_inflation;
    return std::max(
        { 1.0, least_noise_share * d_peak_energy, resolved, has_excess() ? misfit() : 1 });
}

void active_set::measure_noise()
{
    for (int step = 0; step < most_noise_steps; step++) {
        const double level = apparent_noise();
        if (!(std::abs(level - noise.level) >= steady_noise * level)) {
            break;
        }
        noise.level = level;
        refit();
    }
}

} // namespace gr::jadce
