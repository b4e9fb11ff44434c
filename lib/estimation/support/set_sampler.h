// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/support_search.h"
#include "estimation/support/device_fit.h"
#include <gnuradio/jadce/random_source.h>

namespace gr::jadce {

//! Atoms that share this much of their energy may be one device at one position.
constexpr double twin_share = 0.5;

//! The posterior of one device, averaged over the sets that may be active.
struct device_marginal {
    atom likeliest;
    double log_odds = 0;
    double error = 0; //!< of its row of X, in the user's units
};

/*!
 * Averages over the sets about the likeliest, by Gibbs sampling with additions, drops and
 * swaps. Devices that share a pilot share the probability this way. If the set is all but
 * certain, it takes no sample. The draws are the same for every frame.
 */
class set_sampler
{
public:
    //! The arguments outlive this.
    set_sampler(device_fit& devices, support_search& search)
        : d_devices(devices), d_fit(devices.fit), d_search(search), d_table(search.table)
    {
    }

    //! Samples about the set that the search has found, and leaves the fit there.
    void run();

    //! Of the members, and of the others that might be. The rest are plainly silent.
    const std::vector<device_marginal>& marginals() const { return d_marginals; }
    //! Their mean amplitudes in the fit's modes, with rank() rows for each.
    matrix_view amplitudes() const
    {
        return d_means.topLeftCorner(
            static_cast<Eigen::Index>(d_marginals.size()) * d_fit.rank(), d_fit.y().cols());
    }
    //! A much likelier set than the first, if one turned up. The averages are then of no
    //! use.
    const atoms* better() const { return d_improved ? &d_better : nullptr; }

private:
    struct tally {
        double present = 0;
        //! The chance of coming less that of going. It averages to zero, and resolves odds
        //! far beyond those that a count of sweeps can.
        double flow = 0;
        double energy = 0;   //!< of the mean of the row
        double variance = 0; //!< about it
    };

    void choose_contenders();
    bool is_twin(const atom& a, const atom& b);
    void forget();
    void count_set();
    double sweep(bool moving);
    double offer_swap(int member, bool moving);
    double offer_flip(int index, bool moving);
    void gain(double nats);
    void conclude();

    device_fit& d_devices;
    active_set& d_fit;
    const support_search& d_search;
    move_table& d_table;
    random_source d_random{ 0 };
    atoms d_start;
    atoms d_contenders;
    std::vector<int> d_order;
    std::vector<double> d_first_odds; //!< for chances too small for a double
    std::vector<double> d_scratch;
    std::vector<tally> d_sums;
    matrix d_amplitudes; //!< summed, for each atom of the pool
    double d_sweeps = 0;
    double d_score = 0; //!< the log-posterior, over that of the first set
    double d_best_score = 0;
    bool d_improved = false;
    atoms d_better;
    std::vector<device_marginal> d_marginals;
    matrix d_means;
    planes d_pair;
};

} // namespace gr::jadce
