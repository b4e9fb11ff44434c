// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/fit/dictionary.h"
#include "estimation/noise/noise_model.h"
#include "linalg/workspace.h"

namespace gr::jadce {

//! Neighbouring columns of a whitened frame whose antenna modes have nearly one SNR.
struct mode_class {
    double snr; //!< at unit strength
    int first;
    int count;
};

//! The Gaussian prior of the amplitudes, which are independent across modes and antennas.
struct amplitude_prior {
    //! Strongest first. Columns after the last class hold no signal to speak of.
    std::vector<mode_class> classes;
    vector levels = vector::Ones(1); //!< of power, all equally likely
    double dof = 1;                  //!< 1 if complex, 1/2 if real
    int devices = 0;
};

/*!
 * The members of a fit, the posterior of their amplitudes, and the residual.
 *
 * To add, drop or move members, edit `members` and call refit(). It rebuilds only the
 * signatures and inner products that have changed. Those are in single precision until the
 * SNR or the conditioning asks for more. Storage is kept from frame to frame.
 */
class active_set
{
public:
    //! The dictionary outlives this.
    explicit active_set(dictionary& signatures) : d_signatures(signatures) {}

    //! Starts a frame with no members. It must last, and `noise` and `prior` suit it.
    void load(const planes& received);
    //! Whitens the frame again, after a change to the shape of `noise`. The dictionary must
    //! have the same gains.
    void rewhiten();
    //! Brings all that follows up to date with `members`, `noise.level` and the dictionary.
    void refit();
    //! Refits with the level of noise that the residual shows, if that is plainly above 1.
    //! Taken at its word, a model with too little noise sees devices everywhere.
    void measure_noise();
    //! The level that this would try next.
    double apparent_noise() const;
    //! Refits in double precision, unless single will do for signatures of this SNR.
    void prepare_for(double snr);

    atoms members;
    noise_model noise;
    amplitude_prior prior;
    double work = 0;             //!< in multiply-adds, or their worth in time, since load()
    double most_work = HUGE_VAL; //!< at which searches and refinements stop

    bool has_work_left() const { return work < most_work; }

    dictionary& signatures() const { return d_signatures; }
    int rank() const { return d_signatures.rank(); }
    int size() const { return static_cast<int>(members.size()) * rank(); } //!< in columns
    //! The prior precision of an atom's amplitudes in a class, in units of the noise.
    double precision(const mode_class& modes, const atom& one, int level) const
    {
        return noise.level / (modes.snr * one.strength * prior.levels(level));
    }
    //! Whether a fit of this many members is within the bounds on time and memory.
    bool can_hold(std::size_t count) const;

    const planes& y() const { return d_y; }             //!< the whitened frame
    const planes& columns() const { return d_columns; } //!< A, and some spare ones
    const planes& residual() const { return d_residual; }
    const vector& residual_energies() const { return d_energies; } //!< of its columns
    //! An entry of A^H A.
    std::complex<double> overlap(int i, int j) const
    {
        return i >= j ? d_gram(i, j) : std::conj(d_gram(j, i));
    }
    //! The posterior mean of all amplitudes, or of one member's: rank() x M.
    matrix_view mean() const { return d_mean.topLeftCorner(size(), d_y.cols()); }
    matrix_view mean(int member) const
    {
        return d_mean.block(member * rank(), 0, rank(), d_y.cols());
    }
    //! In a class, the posterior covariance over the noise is root^H root.
    matrix_view root(std::size_t c) const
    {
        return d_roots[c].topLeftCorner(size(), size());
    }
    //! One member's block of that covariance.
    matrix_view covariance(int member, std::size_t c) const
    {
        return d_blocks[c].block(member * rank(), 0, rank(), rank());
    }

    //! For each column of y, the degrees of freedom that the amplitudes leave.
    const vector& spare() const { return d_spare; }
    //! The share of those that delays and CFOs leave in turn.
    double free_share() const;
    //! The power of the residual, over what noise of level 1 would leave.
    double misfit() const { return d_energies.sum() / (free_share() * d_spare.sum()); }
    //! Whether that is more above 1 than chance explains.
    bool has_excess() const;
    //! The largest posterior variance of an amplitude, over what it would be alone.
    double inflation() const { return d_inflation; }
    //! What the present precision can bear of it.
    double most_inflation() const;
    bool is_precise() const { return d_precise; }
    double log_likelihood() const { return d_log_likelihood; }
    //! The log-probability of the frame and the members together, up to a constant.
    double log_posterior() const;

    //! out = A^H b, for the chosen columns of any `a`, in the present precision.
    void correlate(const planes& a,
                   const std::vector<int>& chosen,
                   const planes& b,
                   Eigen::Ref<matrix> out);
    //! The same for the members' columns.
    void correlate(const planes& b, Eigen::Ref<matrix> out)
    {
        correlate(d_columns, d_all, b, out);
    }

private:
    bool update_columns();
    void update_gram();
    void solve();
    void subtract_members();

    dictionary& d_signatures;
    const planes* d_received = nullptr;
    planes d_y;
    double d_peak_energy = 0; //!< of a column of that
    bool d_precise = false;

    // What the last fit was of.
    atoms d_fitted;
    int d_version = -1;
    double d_level = 0;

    planes d_columns;
    std::vector<int> d_all;   //!< the indices of the members' columns
    std::vector<int> d_stale; //!< of those whose inner products are out of date
    matrix d_gram;            //!< its lower triangle
    matrix d_heard;           //!< A^H y
    std::vector<matrix> d_roots;
    std::vector<matrix> d_blocks;
    matrix d_mean;
    planes d_residual;
    vector d_energies;
    vector d_spare;
    double d_inflation = 1;
    double d_log_likelihood = 0;

    std::vector<int> d_partners;
    planes d_band;
    planes d_products;
};

} // namespace gr::jadce
