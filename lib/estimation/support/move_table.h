// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/support/linear_fit.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {

//! The exact log-odds of one hypothesis, given all the other members.
struct verdict {
    int level = 0;      //!< the likeliest
    double best = 0;    //!< at that level
    double present = 0; //!< at the level that it has now
    double total = 0;   //!< over all levels
    double volume = 0;  //!< the log-determinant that `best` has paid
};

/*!
 * A pool of hypotheses, of which some are members, with what any one move would gain.
 *
 * It holds the regression of every pooled column on those of the members, as stepwise
 * regression does. Weighing a move then needs no product, and making one is an update of
 * low rank. Members keep their posterior covariance rather than its difference from the
 * prior's, which a high SNR would cancel.
 */
class move_table
{
public:
    //! The pool is the fit's members, and then `others`. The frame outlives the table.
    move_table(const search_frame& frame, const linear_fit& fit, const hypotheses& others);

    int size() const { return static_cast<int>(d_pool.size()); }
    const hypothesis& operator[](int index) const { return d_pool[index]; }
    const std::vector<int>& members() const { return d_members; }
    hypotheses copy_members() const;
    bool is_member(int index) const { return d_slots[index] >= 0; }
    //! The member that stands for this hypothesis's device, or -1. There is at most one.
    int holder(int index) const { return d_holders[d_pool[index].device]; }

    verdict weigh(int index);
    //! The hypotheses that could take a member's place, with their odds if it left. Others
    //! hardly depend on it, and trade places in two moves as readily as in one.
    std::vector<std::pair<int, verdict>> weigh_substitutes(int member);

    void add(int index, int level);
    void drop(int member);

    //! The posterior mean of a member's amplitudes: rank x M.
    matrix mean(int member) const;
    //! Their posterior covariance in a class of modes, over noise(): rank x rank.
    matrix_view covariance(int member, std::size_t c) const;
    double noise() const { return d_noise; }
    //! Multiply-adds for weighing every move and making so many, or their worth in time.
    double sweep_cost(double moves) const;

private:
    //! For one class, in units of the noise. Slots count the members' columns.
    struct regression {
        matrix covariance;   //!< slots x slots
        matrix mean;         //!< slots x modes
        matrix coefficients; //!< pooled columns x slots, conjugated
        matrix overlaps;     //!< each hypothesis's block of A^H P A, one below the other
        matrix scores;       //!< A^H P y: pooled columns x modes
    };

    void rebuild(const linear_fit& fit);
    void finish_move(bool inflated);
    bool is_inflated(const matrix_view& covariance, int index) const;
    regression regress(std::size_t c,
                       const linear_fit& fit,
                       const std::vector<int>& outside,
                       const matrix& cross) const;
    const matrix& overlaps_with(int index);
    Eigen::Index slots() const
    {
        return static_cast<Eigen::Index>(d_members.size()) * d_rank;
    }
    Eigen::Index slot_of(int member) const
    {
        return Eigen::Index{ d_slots[member] } * d_rank;
    }
    Eigen::Index row_of(int index) const { return Eigen::Index{ index } * d_rank; }
    matrix precision_of(const regression& table, int member) const;
    void add_evidence(const mode_class& modes,
                      const matrix_view& overlap,
                      const matrix_view& score);
    verdict conclude(int index);

    const search_frame& d_frame;
    double d_noise;
    int d_rank;
    hypotheses d_pool;
    matrix d_columns; //!< of the whole pool
    //! Of all pooled columns with a hypothesis's, on demand.
    std::vector<matrix> d_overlaps;
    std::vector<int> d_members;
    std::vector<int> d_slots;
    std::vector<int> d_holders;
    std::vector<regression> d_tables;
    std::size_t d_moves = 0; //!< since they were built

    Eigen::ArrayXd d_evidence; //!< by level, as it is being summed
    Eigen::ArrayXd d_volume;
    matrix d_root;
    Eigen::VectorXcd d_solved;
};

} // namespace gr::jadce
