// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/log_odds_sum.h"

namespace gr::jadce {

/*!
 * A pool of atoms, of which some are members, with what any one move would gain.
 *
 * It holds the regression of every pooled column on those of the members, as stepwise
 * regression does. Weighing a move then needs no product, and making one is an update of
 * low rank. Members keep their posterior covariance rather than its difference from the
 * prior's, which a high SNR would cancel.
 */
class move_table
{
public:
    //! The fit outlives this. Moves may leave it at any of the sets that they pass.
    explicit move_table(active_set& fit) : d_fit(fit), d_odds(fit) {}

    //! The pool becomes the fit's members, and then `others`.
    void load(const atoms& others);

    int size() const { return static_cast<int>(d_pool.size()); }
    const atom& operator[](int index) const { return d_pool[index]; }
    const std::vector<int>& members() const { return d_members; }
    void copy_members(atoms& to) const;
    bool is_member(int index) const { return d_slots[index] >= 0; }
    //! The member that stands for this atom's device, or -1. There is at most one.
    int holder(int index) const { return d_holders[d_pool[index].device]; }

    verdict weigh(int index);
    //! The atoms that could replace a member, with their odds if it left. Others hardly
    //! depend on it, and swap in two moves as readily as in one. The next call overwrites
    //! it.
    const std::vector<std::pair<int, verdict>>& weigh_substitutes(int member);

    void add(int index, int level);
    void drop(int member);

    //! In a class of modes: a member's posterior mean, and its covariance over the noise.
    matrix_view mean(int member, std::size_t c) const;
    matrix_view covariance(int member, std::size_t c) const;

    //! Multiply-adds for weighing every move and making so many, or their worth in time.
    double sweep_cost(double moves) const;

private:
    //! For one class, in units of the noise. Slots count the members' columns. Each matrix
    //! has room to spare.
    struct regression {
        matrix covariance;   //!< slots x slots
        matrix mean;         //!< slots x modes
        matrix coefficients; //!< pooled columns x slots, conjugated
        matrix overlaps;     //!< each atom's block of A^H P A, one below the other
        matrix scores;       //!< A^H P y: pooled columns x modes
    };

    void rebuild();
    void own_overlaps(Eigen::Ref<matrix> out) const;
    void regress(std::size_t c, const matrix_view& cross, const matrix_view& scores);
    void expand();
    void finish_move(bool inflated);
    bool is_inflated(int index, Eigen::Index slot) const;
    matrix_map overlaps_with(int index);
    void precision_of(std::size_t c, int member, Eigen::Ref<matrix> out) const;

    std::size_t classes() const { return d_fit.prior.classes.size(); }
    Eigen::Index rows() const { return row_of(size()); }
    Eigen::Index slots() const
    {
        return static_cast<Eigen::Index>(d_members.size()) * d_rank;
    }
    Eigen::Index slot_of(int member) const
    {
        return Eigen::Index{ d_slots[member] } * d_rank;
    }
    Eigen::Index row_of(int index) const { return Eigen::Index{ index } * d_rank; }

    active_set& d_fit;
    log_odds_sum d_odds;
    int d_rank = 1;
    atoms d_pool;
    planes d_columns; //!< of the whole pool
    matrix d_own;     //!< each atom's block of A^H A
    std::vector<int> d_all;
    std::vector<int> d_outside;
    std::vector<int> d_members;
    std::vector<int> d_slots;
    std::vector<int> d_holders;
    std::vector<regression> d_tables;
    //! Most tables see no move, so what only moves need waits for the first.
    bool d_expanded = false;
    bool d_was_precise = false; //!< when the inner products that it keeps were taken
    std::size_t d_moves = 0;    //!< since they were built

    // Of all pooled columns with an atom's, on demand.
    std::vector<std::ptrdiff_t> d_overlap_offsets;
    std::vector<std::complex<double>> d_overlaps;
    std::vector<std::pair<int, verdict>> d_substitutes;
    planes d_some;
};

} // namespace gr::jadce
