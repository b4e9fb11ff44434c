// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/active_set.h"

namespace gr::jadce {

//! The exact log-odds of one atom, given all the other members.
struct verdict {
    int level = 0;      //!< the likeliest
    double best = 0;    //!< at that level
    double present = 0; //!< at the level that it has now
    double total = 0;   //!< over all levels
    double volume = 0;  //!< the log-determinant that `best` has paid
};

//! Sums an atom's log-likelihood ratio over the classes of modes, at each level of power.
class log_odds_sum
{
public:
    //! The fit outlives this.
    explicit log_odds_sum(const active_set& fit) : d_fit(fit) {}

    void start(const atom& one);
    //! With P the projection that removes the other members, `overlap` is A^H P A of the
    //! atom's signature, and `score` is A^H P y in the class's columns.
    void add(const mode_class& modes, const matrix_view& overlap, const matrix_view& score);
    verdict conclude();

private:
    const active_set& d_fit;
    const atom* d_atom = nullptr;
    Eigen::ArrayXd d_energy;
    Eigen::ArrayXd d_volume;
    matrix d_root;
};

} // namespace gr::jadce
