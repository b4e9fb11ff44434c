// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/support/move_table.h"

namespace gr::jadce {
namespace {

// The share of a substitute's unexplained energy that the member explains. Below it, a swap
// gains about what a drop and an addition do.
constexpr double least_coupling = 0.1;
constexpr int moves_between_rebuilds = 16; // at least

//! Adds scale * a_k b_k^H to each square block k of `blocks`.
void add_block_products(const matrix_view& a,
                        const matrix_view& b,
                        double scale,
                        Eigen::Ref<matrix> blocks)
{
    const Eigen::Index rank = blocks.cols();
    for (Eigen::Index s = 0; s < a.cols(); s++) {
        for (Eigen::Index j = 0; j < rank; j++) {
            for (Eigen::Index top = 0; top < blocks.rows(); top += rank) {
                const std::complex<double> factor = scale * std::conj(b(top + j, s));
                for (Eigen::Index i = top; i < top + rank; i++) {
                    blocks(i, j) += a(i, s) * factor;
                }
            }
        }
    }
}

//! row * hermitian * row^H. It runs for every pair of a member and an outsider.
double
quadratic_form(const std::complex<double>* row, Eigen::Index step, const matrix& hermitian)
{
    double total = 0;
    for (Eigen::Index j = 0; j < hermitian.cols(); j++) {
        total += hermitian(j, j).real() * std::norm(row[j * step]);
        for (Eigen::Index i = 0; i < j; i++) {
            total +=
                2 * (row[i * step] * hermitian(i, j) * std::conj(row[j * step])).real();
        }
    }
    return total;
}

//! Inverts a covariance or a precision that rounding may have left short of `least`.
matrix guarded_inverse(matrix definite, double least)
{
    definite.diagonal() = definite.diagonal().real().cwiseMax(least);
    return definite.size() == 1 ? matrix(definite.cwiseInverse())
                                : inverse(hermitian_part(definite));
}

} // namespace

move_table::move_table(const search_frame& frame,
                       const linear_fit& fit,
                       const hypotheses& others)
    : d_frame(frame),
      d_noise(fit.noise),
      d_rank(frame.rank),
      d_pool(fit.members),
      d_holders(frame.devices, -1),
      d_evidence(Eigen::ArrayXd::Zero(frame.levels.size())),
      d_volume(d_evidence),
      d_root(d_rank, d_rank),
      d_solved(d_rank)
{
    d_pool.insert(d_pool.end(), others.begin(), others.end());
    d_columns = side_by_side(frame, d_pool.begin(), d_pool.end());
    d_overlaps.resize(d_pool.size());
    d_slots.assign(d_pool.size(), -1);
    for (int i = 0; i < static_cast<int>(fit.members.size()); i++) {
        d_members.push_back(i);
        d_slots[i] = d_holders[d_pool[i].device] = i;
    }
    rebuild(fit);
}

void move_table::rebuild(const linear_fit& fit)
{
    std::vector<int> outside;
    for (int row = 0; row < d_columns.cols(); row++) {
        if (!is_member(row / d_rank)) {
            outside.push_back(row);
        }
    }
    const matrix cross =
        adjoint_product(d_columns(Eigen::indexing::all, outside), fit.columns);
    d_moves = 0;
    d_tables.clear();
    for (std::size_t c = 0; c < d_frame.classes.size(); c++) {
        d_tables.push_back(regress(c, fit, outside, cross));
    }
}

bool move_table::is_inflated(const matrix_view& covariance, int index) const
{
    // Twice the limit, so that a set which the noise was raised for is within it.
    return !(covariance.diagonal()
                 .real()
                 .cwiseProduct(d_pool[index].columns.colwise().squaredNorm().transpose())
                 .maxCoeff() < 2 * most_inflation);
}

move_table::regression move_table::regress(std::size_t c,
                                           const linear_fit& fit,
                                           const std::vector<int>& outside,
                                           const matrix& cross) const
{
    const mode_class& modes = d_frame.classes[c];
    regression table{ from_inverse_root(fit.roots[c]),
                      fit.mean.middleCols(modes.first, modes.count),
                      matrix(d_columns.cols(), slots()),
                      matrix(d_columns.cols(), d_rank),
                      adjoint_product(d_columns,
                                      fit.residual.middleCols(modes.first, modes.count)) };
    for (const int i : d_members) {
        const double precision = 1 / d_frame.variance(modes, d_pool[i].level, d_noise);
        auto own = table.coefficients.middleRows(row_of(i), d_rank);
        own = -precision * table.covariance.middleRows(slot_of(i), d_rank);
        own.middleCols(slot_of(i), d_rank).diagonal().array() += 1;
        table.overlaps.middleRows(row_of(i), d_rank) =
            precision * own.middleCols(slot_of(i), d_rank);
    }
    // Through the root, the difference below keeps its digits.
    const matrix half = outer_product(cross, fit.roots[c]);
    table.coefficients(outside, Eigen::indexing::all) = product(half, fit.roots[c]);
    matrix overlaps(half.rows(), d_rank);
    for (Eigen::Index top = 0; top < half.rows(); top += d_rank) {
        const matrix& columns = d_pool[outside[top] / d_rank].columns;
        overlaps.middleRows(top, d_rank) = adjoint_product(columns, columns);
    }
    add_block_products(half, half, -1, overlaps);
    table.overlaps(outside, Eigen::indexing::all) = overlaps;
    return table;
}

hypotheses move_table::copy_members() const
{
    hypotheses copies;
    for (const int i : d_members) {
        copies.push_back(d_pool[i]);
    }
    return copies;
}

const matrix& move_table::overlaps_with(int index)
{
    if (d_overlaps[index].size() == 0) {
        d_overlaps[index] = adjoint_product(d_columns, d_pool[index].columns);
    }
    return d_overlaps[index];
}

matrix move_table::precision_of(const regression& table, int member) const
{
    return guarded_inverse(
        table.covariance.block(slot_of(member), slot_of(member), d_rank, d_rank), 1e-300);
}

// With B = overlap + 1 / variance, the log-evidence is score^H B^-1 score / noise less
// log det(variance B) for each mode. B is small, so its Cholesky factor is taken by hand.
void move_table::add_evidence(const mode_class& modes,
                              const matrix_view& overlap,
                              const matrix_view& score)
{
    for (int level = 0; level < d_evidence.size(); level++) {
        const double precision = 1 / d_frame.variance(modes, level, d_noise);
        double volume = 0;
        for (int j = 0; j < d_rank; j++) {
            const double pivot =
                precision +
                std::max(0.0, overlap(j, j).real() - d_root.row(j).head(j).squaredNorm());
            volume += std::log(pivot / precision);
            d_root(j, j) = 1 / std::sqrt(pivot);
            for (int i = j + 1; i < d_rank; i++) {
                d_root(i, j) =
                    (overlap(i, j) - d_root.row(j).head(j).dot(d_root.row(i).head(j))) *
                    d_root(j, j).real();
            }
        }
        double energy = 0;
        for (int m = 0; m < modes.count; m++) {
            for (int i = 0; i < d_rank; i++) {
                std::complex<double> rest = score(i, m);
                for (int j = 0; j < i; j++) {
                    rest -= d_root(i, j) * d_solved(j);
                }
                d_solved(i) = rest * d_root(i, i).real();
                energy += std::norm(d_solved(i));
            }
        }
        d_evidence(level) += d_frame.dof * energy / d_noise;
        d_volume(level) += d_frame.dof * modes.count * volume;
    }
}

verdict move_table::conclude(int index)
{
    verdict found;
    d_evidence +=
        d_frame.prior_odds(d_pool[index]) - std::log(d_evidence.size()) - d_volume;
    found.best = d_evidence.maxCoeff(&found.level);
    found.present = d_evidence(d_pool[index].level);
    found.total =
        found.best +
        (d_evidence.size() > 1 ? std::log((d_evidence - found.best).exp().sum()) : 0);
    found.volume = d_volume(found.level);
    d_evidence.setZero();
    d_volume.setZero();
    return found;
}

verdict move_table::weigh(int index)
{
    for (std::size_t c = 0; c < d_tables.size(); c++) {
        const regression& table = d_tables[c];
        const mode_class& modes = d_frame.classes[c];
        if (!is_member(index)) {
            add_evidence(modes,
                         table.overlaps.middleRows(row_of(index), d_rank),
                         table.scores.middleRows(row_of(index), d_rank));
            continue;
        }
        // Its posterior, divided by its prior.
        matrix told = precision_of(table, index);
        const matrix score =
            told.lazyProduct(table.mean.middleRows(slot_of(index), d_rank));
        told.diagonal().array() -=
            1 / d_frame.variance(modes, d_pool[index].level, d_noise);
        add_evidence(modes, told, score);
    }
    return conclude(index);
}

std::vector<std::pair<int, verdict>> move_table::weigh_substitutes(int member)
{
    std::vector<matrix> precisions;
    precisions.reserve(d_tables.size());
    for (const regression& table : d_tables) {
        precisions.push_back(precision_of(table, member));
    }
    const auto coefficients = [&](const regression& table, int index) {
        return table.coefficients.block(row_of(index), slot_of(member), d_rank, d_rank);
    };
    // The first mode of the channel and of the antennas decides who is coupled.
    const regression& first = d_tables.front();
    const double least_precision =
        1 / d_frame.variance(
                d_frame.classes.front(), static_cast<int>(d_evidence.size()) - 1, d_noise);

    std::vector<std::pair<int, verdict>> found;
    matrix weighted;
    matrix overlap;
    matrix score;
    for (int index = 0; index < size(); index++) {
        if (is_member(index) || (holder(index) >= 0 && holder(index) != member)) {
            continue;
        }
        const std::complex<double>* lead =
            &first.coefficients(row_of(index), slot_of(member));
        const double freed =
            quadratic_form(lead, first.coefficients.outerStride(), precisions.front());
        const double left = first.overlaps(row_of(index), 0).real() + least_precision;
        if (freed < least_coupling * (freed + left) && holder(index) != member) {
            continue;
        }
        for (std::size_t c = 0; c < d_tables.size(); c++) {
            const regression& table = d_tables[c];
            weighted = coefficients(table, index).lazyProduct(precisions[c]);
            overlap = table.overlaps.middleRows(row_of(index), d_rank) +
                      weighted.lazyProduct(coefficients(table, index).adjoint());
            score = table.scores.middleRows(row_of(index), d_rank) +
                    weighted.lazyProduct(table.mean.middleRows(slot_of(member), d_rank));
            add_evidence(d_frame.classes[c], overlap, score);
        }
        found.emplace_back(index, conclude(index));
    }
    return found;
}

void move_table::add(int index, int level)
{
    const Eigen::Index used = slots();
    const matrix& overlaps = overlaps_with(index);
    matrix with_members(used, d_rank);
    for (const int i : d_members) {
        with_members.middleRows(slot_of(i), d_rank) =
            overlaps.middleRows(row_of(i), d_rank);
    }
    for (std::size_t c = 0; c < d_tables.size(); c++) {
        regression& table = d_tables[c];
        if (table.covariance.rows() < used + d_rank) {
            const Eigen::Index room = used + used / 4 + 4 * d_rank;
            table.covariance.conservativeResize(room, room);
            table.mean.conservativeResize(room, Eigen::NoChange);
            table.coefficients.conservativeResize(Eigen::NoChange, room);
        }
        auto coefficients = table.coefficients.leftCols(used);
        matrix unexplained = overlaps;
        add_product(unexplained, -1, coefficients, with_members);
        const double precision = 1 / d_frame.variance(d_frame.classes[c], level, d_noise);
        const matrix own = guarded_inverse(unexplained.middleRows(row_of(index), d_rank) +
                                               precision * matrix::Identity(d_rank, d_rank),
                                           precision);
        const matrix onto = product(unexplained, own);
        const matrix stand_in = coefficients.middleRows(row_of(index), d_rank).adjoint();
        const matrix border = product(stand_in, own);
        const matrix score = table.scores.middleRows(row_of(index), d_rank);

        add_outer_product(coefficients, -1, onto, stand_in);
        table.coefficients.middleCols(used, d_rank) = onto;
        add_product(table.scores, -1, onto, score);
        add_block_products(onto, unexplained, -1, table.overlaps);
        add_product(table.mean.topRows(used), -1, border, score);
        table.mean.middleRows(used, d_rank) = product(own, score);
        add_outer_product(table.covariance.topLeftCorner(used, used), 1, border, stand_in);
        table.covariance.block(0, used, used, d_rank) = -border;
        table.covariance.block(used, 0, d_rank, used) = -border.adjoint();
        table.covariance.block(used, used, d_rank, d_rank) = own;
    }
    d_pool[index].level = level;
    d_slots[index] = static_cast<int>(d_members.size());
    d_holders[d_pool[index].device] = index;
    d_members.push_back(index);
    finish_move(
        is_inflated(d_tables.front().covariance.block(used, used, d_rank, d_rank), index));
}

void move_table::drop(int member)
{
    const Eigen::Index used = slots();
    const Eigen::Index slot = slot_of(member);
    const Eigen::Index last = used - d_rank;
    const bool inflated =
        is_inflated(d_tables.front().covariance.block(slot, slot, d_rank, d_rank), member);
    for (regression& table : d_tables) {
        const matrix precision = precision_of(table, member);
        const matrix onto = table.coefficients.middleCols(slot, d_rank);
        const matrix weighted = product(onto, precision);
        const matrix shared = table.covariance.block(0, slot, used, d_rank);
        const matrix handed = product(shared, precision);
        const matrix mean = table.mean.middleRows(slot, d_rank);

        add_outer_product(table.coefficients.leftCols(used), -1, weighted, shared);
        add_product(table.scores, 1, weighted, mean);
        add_block_products(weighted, onto, 1, table.overlaps);
        add_product(table.mean.topRows(used), -1, handed, mean);
        auto covariance = table.covariance.topLeftCorner(used, used);
        add_outer_product(covariance, -1, handed, shared);

        // The last member takes the slot.
        table.coefficients.middleCols(slot, d_rank) =
            table.coefficients.middleCols(last, d_rank);
        table.mean.middleRows(slot, d_rank) = table.mean.middleRows(last, d_rank);
        covariance.middleCols(slot, d_rank) = covariance.middleCols(last, d_rank);
        covariance.middleRows(slot, d_rank) = covariance.middleRows(last, d_rank);
    }
    d_members[d_slots[member]] = d_members.back();
    d_slots[d_members.back()] = d_slots[member];
    d_members.pop_back();
    d_slots[member] = d_holders[d_pool[member].device] = -1;
    finish_move(inflated);
}

// Rounding grows from one update to the next. Starting afresh once for each member's worth
// of moves at most doubles their cost.
void move_table::finish_move(bool inflated)
{
    if (inflated ||
        ++d_moves > std::max<std::size_t>(moves_between_rebuilds, d_members.size())) {
        rebuild({ d_frame, copy_members(), d_noise });
    }
}

matrix move_table::mean(int member) const
{
    matrix amplitudes = matrix::Zero(d_rank, d_frame.y.cols());
    for (std::size_t c = 0; c < d_tables.size(); c++) {
        amplitudes.middleCols(d_frame.classes[c].first, d_frame.classes[c].count) =
            d_tables[c].mean.middleRows(slot_of(member), d_rank);
    }
    return amplitudes;
}

matrix_view move_table::covariance(int member, std::size_t c) const
{
    return d_tables[c].covariance.block(slot_of(member), slot_of(member), d_rank, d_rank);
}

double move_table::sweep_cost(double moves) const
{
    // From a profile: what the small matrices of a move and of a verdict cost, beyond
    // products.
    constexpr double for_each_move = 2e4;
    constexpr double for_each_verdict = 300;
    const auto columns = static_cast<double>(d_rank * d_columns.cols());
    const auto members = static_cast<double>(slots());
    return static_cast<double>(d_tables.size()) *
               (moves * (for_each_move + 3 * columns * members) +
                for_each_verdict * columns * static_cast<double>(d_evidence.size())) +
           8 * columns * members;
}

} // namespace gr::jadce
