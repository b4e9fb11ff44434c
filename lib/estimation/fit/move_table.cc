// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/fit/move_table.h"
#include <numeric>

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
    if (rank > 1) {
        for (Eigen::Index top = 0; top < blocks.rows(); top += rank) {
            add_outer_product(blocks.middleRows(top, rank),
                              scale,
                              a.middleRows(top, rank),
                              b.middleRows(top, rank));
        }
        return;
    }
    for (Eigen::Index s = 0; s < a.cols(); s++) {
        blocks.col(0) += scale * a.col(s).cwiseProduct(b.col(s).conjugate());
    }
}

//! row * hermitian * row^H. It runs for every pair of a member and an outsider.
double quadratic_form(const std::complex<double>* row,
                      Eigen::Index step,
                      const matrix_view& hermitian)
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
void invert_guarded(Eigen::Ref<matrix> definite, double least)
{
    definite.diagonal() = definite.diagonal().real().cwiseMax(least);
    invert(definite);
}

} // namespace

void move_table::load(const atoms& others)
{
    for (const atom& each : d_pool) {
        d_holders[each.device] = -1;
    }
    d_holders.resize(d_fit.prior.devices, -1);
    d_rank = d_fit.rank();
    d_pool = d_fit.members;
    d_pool.insert(d_pool.end(), others.begin(), others.end());
    d_slots.assign(d_pool.size(), -1);
    d_members.clear();
    for (int i = 0; i < static_cast<int>(d_fit.members.size()); i++) {
        d_members.push_back(i);
        d_slots[i] = d_holders[d_pool[i].device] = i;
    }
    d_all.resize(rows());
    std::iota(d_all.begin(), d_all.end(), 0);
    if (d_columns.cols() < rows()) {
        d_columns.resize(d_fit.y().rows(), static_cast<int>(rows() + rows() / 4));
    }
    copy_columns(d_fit.columns(), 0, d_fit.size(), d_columns, 0);
    double snr = 0;
    for (auto i = static_cast<int>(d_members.size()); i < size(); i++) {
        const auto first = static_cast<int>(row_of(i));
        d_fit.signatures().signature(d_pool[i], d_columns, first);
        snr =
            std::max(snr,
                     kernels::dot({ d_columns, first }, { d_columns, first }).real() /
                         d_fit.precision(d_fit.prior.classes.front(),
                                         d_pool[i],
                                         static_cast<int>(d_fit.prior.levels.size()) - 1));
    }
    d_fit.prepare_for(snr);
    d_overlap_offsets.clear();
    rebuild();
}

void move_table::own_overlaps(Eigen::Ref<matrix> out) const
{
    workspace room;
    matrix_map own = room.take(d_columns.rows(), d_rank);
    for (int top = 0; top < rows(); top += d_rank) {
        auto block = out.middleRows(top, d_rank);
        const int slot = d_slots[top / d_rank] * d_rank;
        if (slot < 0 && d_fit.is_precise()) {
            unpack(d_columns, top, own);
            add_adjoint_product(block.setZero(), 1, own, own);
            continue;
        }
        for (int j = 0; j < d_rank; j++) {
            for (int i = 0; i < d_rank; i++) {
                block(i, j) =
                    slot >= 0 ? d_fit.overlap(slot + i, slot + j)
                              : std::complex<double>(kernels::dot({ d_columns, top + i },
                                                                  { d_columns, top + j }));
            }
        }
    }
}

//! The fit is of the members, in the order of their slots.
void move_table::rebuild()
{
    d_outside.clear();
    std::copy_if(d_all.begin(), d_all.end(), std::back_inserter(d_outside), [&](int row) {
        return !is_member(row / d_rank);
    });
    if (d_overlap_offsets.empty() || d_was_precise != d_fit.is_precise()) {
        d_was_precise = d_fit.is_precise();
        d_overlap_offsets.assign(d_pool.size(), -1);
        d_overlaps.clear();
        reserve(d_own, rows(), d_rank);
        own_overlaps(d_own.topLeftCorner(rows(), d_rank));
    }
    const auto count = static_cast<Eigen::Index>(d_outside.size());
    workspace room;
    matrix_map cross = room.take(count, slots());
    matrix_map scores = room.take(count, d_fit.y().cols());
    if (count > 0) {
        d_some.resize(d_columns.rows(), d_fit.size());
        copy_columns(d_fit.columns(), 0, d_fit.size(), d_some, 0);
        d_fit.correlate(d_columns, d_outside, d_some, cross);
        d_fit.correlate(d_columns, d_outside, d_fit.residual(), scores);
    }
    d_tables.resize(std::max(d_tables.size(), classes()));
    for (std::size_t c = 0; c < classes(); c++) {
        regress(c, cross, scores);
    }
    d_expanded = false;
    d_moves = 0;
}

//! Fills the outsiders' rows.
void move_table::regress(std::size_t c, const matrix_view& cross, const matrix_view& scores)
{
    const mode_class& modes = d_fit.prior.classes[c];
    regression& table = d_tables[c];
    reserve(table.mean, slots(), modes.count);
    reserve(table.coefficients, rows(), slots());
    reserve(table.overlaps, rows(), d_rank);
    reserve(table.scores, rows(), modes.count);
    table.mean.topLeftCorner(slots(), modes.count) =
        d_fit.mean().middleCols(modes.first, modes.count);

    // Through the root, the difference below keeps its digits.
    workspace room;
    matrix_map half = room.take(cross.rows(), slots());
    matrix_map coefficients = room.take(cross.rows(), slots());
    matrix_map overlaps = room.zeros(cross.rows(), d_rank);
    times_lower(cross, d_fit.root(c), true, half);
    times_lower(half, d_fit.root(c), false, coefficients);
    add_block_products(half, half, -1, overlaps);
    d_fit.work += 2.0 * static_cast<double>(cross.size() * slots());
    // Outsiders lie in a few long runs.
    for (Eigen::Index first = 0, count = 0; first < cross.rows(); first += count) {
        const int top = d_outside[first];
        for (count = 1;
             first + count < cross.rows() && d_outside[first + count] == top + count;) {
            count++;
        }
        table.coefficients.block(top, 0, count, slots()) =
            coefficients.middleRows(first, count);
        table.overlaps.block(top, 0, count, d_rank) =
            d_own.block(top, 0, count, d_rank) + overlaps.middleRows(first, count);
        table.scores.block(top, 0, count, modes.count) =
            scores.block(first, modes.first, count, modes.count);
    }
}

//! Fills the covariance and the members' rows.
void move_table::expand()
{
    for (std::size_t c = 0; c < classes() && !d_expanded; c++) {
        const mode_class& modes = d_fit.prior.classes[c];
        regression& table = d_tables[c];
        reserve(table.covariance, slots(), slots());
        from_inverse_root(d_fit.root(c), table.covariance.topLeftCorner(slots(), slots()));
        for (const int i : d_members) {
            const double precision = d_fit.precision(modes, d_pool[i], d_pool[i].level);
            auto own = table.coefficients.block(row_of(i), 0, d_rank, slots());
            own = -precision * table.covariance.block(slot_of(i), 0, d_rank, slots());
            own.middleCols(slot_of(i), d_rank).diagonal().array() += 1;
            table.overlaps.block(row_of(i), 0, d_rank, d_rank) =
                precision * own.middleCols(slot_of(i), d_rank);
            table.scores.block(row_of(i), 0, d_rank, modes.count) = precision * mean(i, c);
        }
    }
    d_expanded = true;
}

void move_table::copy_members(atoms& to) const
{
    to.clear();
    for (const int i : d_members) {
        to.push_back(d_pool[i]);
    }
}

matrix_view move_table::mean(int member, std::size_t c) const
{
    return d_tables[c].mean.block(slot_of(member), 0, d_rank, d_fit.prior.classes[c].count);
}

matrix_view move_table::covariance(int member, std::size_t c) const
{
    return d_expanded ? matrix_view(d_tables[c].covariance.block(
                            slot_of(member), slot_of(member), d_rank, d_rank))
                      : d_fit.covariance(d_slots[member], c);
}

void move_table::precision_of(std::size_t c, int member, Eigen::Ref<matrix> out) const
{
    invert_guarded(out = covariance(member, c), 1e-300);
}

matrix_map move_table::overlaps_with(int index)
{
    const bool known = d_overlap_offsets[index] >= 0;
    const auto offset =
        known ? d_overlap_offsets[index] : static_cast<std::ptrdiff_t>(d_overlaps.size());
    d_overlaps.resize(std::max<std::size_t>(d_overlaps.size(), offset + rows() * d_rank));
    matrix_map overlaps(&d_overlaps[offset], rows(), d_rank);
    if (!known) {
        d_some.resize(d_columns.rows(), d_rank);
        copy_columns(d_columns, static_cast<int>(row_of(index)), d_rank, d_some, 0);
        d_fit.correlate(d_columns, d_all, d_some, overlaps);
        d_overlap_offsets[index] = offset;
    }
    return overlaps;
}

verdict move_table::weigh(int index)
{
    const atom& one = d_pool[index];
    d_odds.start(one);
    for (std::size_t c = 0; c < classes(); c++) {
        const mode_class& modes = d_fit.prior.classes[c];
        if (!is_member(index)) {
            d_odds.add(modes,
                       d_tables[c].overlaps.block(row_of(index), 0, d_rank, d_rank),
                       d_tables[c].scores.block(row_of(index), 0, d_rank, modes.count));
            continue;
        }
        // Its posterior, divided by its prior.
        workspace room;
        matrix_map told = room.take(d_rank, d_rank);
        matrix_map score = room.take(d_rank, modes.count);
        precision_of(c, index, told);
        score = told.lazyProduct(mean(index, c));
        told.diagonal().array() -= d_fit.precision(modes, one, one.level);
        d_odds.add(modes, told, score);
    }
    return d_odds.conclude();
}

const std::vector<std::pair<int, verdict>>& move_table::weigh_substitutes(int member)
{
    d_substitutes.clear();
    if (size() == static_cast<int>(d_members.size())) {
        return d_substitutes;
    }
    workspace room;
    matrix_map precisions =
        room.take(d_rank, d_rank * static_cast<Eigen::Index>(classes()));
    const auto precision = [&](std::size_t c) {
        return precisions.middleCols(static_cast<Eigen::Index>(c) * d_rank, d_rank);
    };
    for (std::size_t c = 0; c < classes(); c++) {
        precision_of(c, member, precision(c));
    }
    matrix_map weighted = room.take(d_rank, d_rank);
    matrix_map overlap = room.take(d_rank, d_rank);
    matrix_map scores = room.take(d_rank, d_fit.y().cols());

    // The first mode of the channel and of the antennas decides who is coupled.
    const regression& first = d_tables.front();
    const matrix_view first_precision = precision(0);
    const int top_level = static_cast<int>(d_fit.prior.levels.size()) - 1;
    for (int index = 0; index < size(); index++) {
        if (is_member(index) || (holder(index) >= 0 && holder(index) != member)) {
            continue;
        }
        const double freed =
            quadratic_form(&first.coefficients(row_of(index), slot_of(member)),
                           first.coefficients.outerStride(),
                           first_precision);
        const double left =
            first.overlaps(row_of(index), 0).real() +
            d_fit.precision(d_fit.prior.classes.front(), d_pool[index], top_level);
        if (freed < least_coupling * (freed + left) && holder(index) != member) {
            continue;
        }
        d_odds.start(d_pool[index]);
        for (std::size_t c = 0; c < classes(); c++) {
            const regression& table = d_tables[c];
            const mode_class& modes = d_fit.prior.classes[c];
            const auto coefficients =
                table.coefficients.block(row_of(index), slot_of(member), d_rank, d_rank);
            weighted = coefficients.lazyProduct(precision(c));
            overlap = table.overlaps.block(row_of(index), 0, d_rank, d_rank) +
                      weighted.lazyProduct(coefficients.adjoint());
            scores.leftCols(modes.count) =
                table.scores.block(row_of(index), 0, d_rank, modes.count) +
                weighted.lazyProduct(mean(member, c));
            d_odds.add(modes, overlap, scores.leftCols(modes.count));
        }
        d_substitutes.emplace_back(index, d_odds.conclude());
    }
    return d_substitutes;
}

void move_table::add(int index, int level)
{
    expand();
    const Eigen::Index used = slots();
    const matrix_map overlaps = overlaps_with(index);
    workspace room;
    matrix_map with_members = room.take(used, d_rank);
    for (const int i : d_members) {
        with_members.middleRows(slot_of(i), d_rank) =
            overlaps.middleRows(row_of(i), d_rank);
    }
    for (std::size_t c = 0; c < classes(); c++) {
        const mode_class& modes = d_fit.prior.classes[c];
        regression& table = d_tables[c];
        reserve(table.covariance, used + d_rank, used + d_rank);
        reserve(table.mean, used + d_rank, modes.count);
        reserve(table.coefficients, rows(), used + d_rank);
        auto coefficients = table.coefficients.topLeftCorner(rows(), used);
        auto onto = table.coefficients.block(0, used, rows(), d_rank);
        auto own = table.covariance.block(used, used, d_rank, d_rank);
        auto border = table.covariance.block(0, used, used, d_rank);
        auto mean = table.mean.topLeftCorner(used + d_rank, modes.count);

        workspace inner;
        matrix_map unexplained = inner.copy(overlaps);
        add_product(unexplained, -1, coefficients, with_members);
        const double precision = d_fit.precision(modes, d_pool[index], level);
        own = unexplained.middleRows(row_of(index), d_rank);
        own.diagonal().array() += precision;
        invert_guarded(own, precision);
        matrix_map stand_in = inner.take(used, d_rank);
        stand_in = coefficients.middleRows(row_of(index), d_rank).adjoint();
        const matrix_map score =
            inner.copy(table.scores.block(row_of(index), 0, d_rank, modes.count));

        add_product(onto.setZero(), 1, unexplained, own);
        add_product(border.setZero(), -1, stand_in, own);
        add_outer_product(coefficients, -1, onto, stand_in);
        add_product(table.scores.topLeftCorner(rows(), modes.count), -1, onto, score);
        add_block_products(
            onto, unexplained, -1, table.overlaps.topLeftCorner(rows(), d_rank));
        mean.bottomRows(d_rank).setZero();
        add_product(mean, 1, table.covariance.block(0, used, used + d_rank, d_rank), score);
        add_outer_product(table.covariance.topLeftCorner(used, used), -1, border, stand_in);
        table.covariance.block(used, 0, d_rank, used) = border.adjoint();
    }
    d_pool[index].level = level;
    d_slots[index] = static_cast<int>(d_members.size());
    d_holders[d_pool[index].device] = index;
    d_members.push_back(index);
    finish_move(is_inflated(index, used));
}

void move_table::drop(int member)
{
    expand();
    const Eigen::Index used = slots();
    const Eigen::Index slot = slot_of(member);
    const Eigen::Index last = used - d_rank;
    const bool inflated = is_inflated(member, slot);
    for (std::size_t c = 0; c < classes(); c++) {
        const int count = d_fit.prior.classes[c].count;
        regression& table = d_tables[c];
        auto coefficients = table.coefficients.topLeftCorner(rows(), used);
        auto covariance = table.covariance.topLeftCorner(used, used);
        auto means = table.mean.topLeftCorner(used, count);

        workspace room;
        matrix_map precision = room.take(d_rank, d_rank);
        precision_of(c, member, precision);
        const matrix_map onto = room.copy(coefficients.middleCols(slot, d_rank));
        const matrix_map shared = room.copy(covariance.middleCols(slot, d_rank));
        const matrix_map own = room.copy(means.middleRows(slot, d_rank));
        matrix_map weighted = room.zeros(rows(), d_rank);
        matrix_map handed = room.zeros(used, d_rank);
        add_product(weighted, 1, onto, precision);
        add_product(handed, 1, shared, precision);

        add_outer_product(coefficients, -1, weighted, shared);
        add_product(table.scores.topLeftCorner(rows(), count), 1, weighted, own);
        add_block_products(weighted, onto, 1, table.overlaps.topLeftCorner(rows(), d_rank));
        add_product(means, -1, handed, own);
        add_outer_product(covariance, -1, handed, shared);

        // The last member takes the slot.
        coefficients.middleCols(slot, d_rank) = coefficients.middleCols(last, d_rank);
        means.middleRows(slot, d_rank) = means.middleRows(last, d_rank);
        covariance.middleCols(slot, d_rank) = covariance.middleCols(last, d_rank);
        covariance.middleRows(slot, d_rank) = covariance.middleRows(last, d_rank);
    }
    d_members[d_slots[member]] = d_members.back();
    d_slots[d_members.back()] = d_slots[member];
    d_members.pop_back();
    d_slots[member] = d_holders[d_pool[member].device] = -1;
    finish_move(inflated);
}

bool move_table::is_inflated(int index, Eigen::Index slot) const
{
    const auto variances =
        d_tables.front().covariance.diagonal().segment(slot, d_rank).real();
    const auto energies = d_own.block(row_of(index), 0, d_rank, d_rank);
    // Twice the limit, so that a set which the noise was raised for is within it.
    return !(variances.cwiseProduct(energies.diagonal().real()).maxCoeff() <
             2 * d_fit.most_inflation());
}

// Rounding grows from one update to the next. Starting afresh once for each member's worth
// of moves at most doubles their cost.
void move_table::finish_move(bool inflated)
{
    if (inflated ||
        ++d_moves > std::max<std::size_t>(moves_between_rebuilds, d_members.size())) {
        copy_members(d_fit.members);
        d_fit.refit();
        rebuild();
    }
}

double move_table::sweep_cost(double moves) const
{
    // From a profile: what the small matrices of a move and of a verdict cost, beyond
    // products.
    constexpr double for_each_move = 2e4;
    constexpr double for_each_verdict = 300;
    const auto columns = static_cast<double>(d_rank * rows());
    const auto members = static_cast<double>(slots());
    return static_cast<double>(classes()) *
               (moves * (for_each_move + 3 * columns * members) +
                for_each_verdict * columns *
                    static_cast<double>(d_fit.prior.levels.size())) +
           8 * columns * members;
}

} // namespace gr::jadce
