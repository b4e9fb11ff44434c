// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/priors/mixture.h"
#include <gnuradio/jadce/prior.h>

// The posterior of rows r = x + n under a mixture. A row fits few of its components, so a
// pass in single precision screens them all, and only those few are worked out in double.
namespace gr::jadce {

//! A component in the modes that are independent under a given noise.
struct component_modes {
    component_modes(const mixture_component& given, const antenna_matrix& precision);

    double log_weight;
    vector snr; //!< of each mode, falling
    //! A column for each mode, and one more for the mean if there is one.
    matrix root;
    matrix filter;           //!< the precision of the noise times `root`
    Eigen::VectorXcd centre; //!< what each filter makes of the mean, or empty
};

//! The components and levels that each row may have come from.
struct shortlist {
    struct entry {
        int row; //!< its place in `rows`
        int level;
    };
    std::vector<int> rows;                   //!< those with any entry
    std::vector<std::vector<entry>> entries; //!< for each component
    std::vector<float> log_ratios;           //!< of all rows, as in active_posterior
};

//! A mixture behind one noise.
struct mixture_channel {
    mixture_channel(const low_rank_mixture& law,
                    const antenna_matrix& noise,
                    number_field field);

    /*!
     * \param activity the prior's, for each row
     * \param depth    an entry is left out if the row makes it less likely than the prior
     *                 did, by so many nats
     */
    shortlist screen(const planes& r,
                     const vector& gains,
                     const vector& activity,
                     double depth) const;

    std::vector<component_modes> components;
    vector levels;
    double dof;
};

//! The posterior of a shortlist's rows, given that each device is active.
class mixture_posterior
{
public:
    //! `r` has a column for each of those rows, and `gains` a value.
    mixture_posterior(mixture_channel channel,
                      const shortlist& listed,
                      const matrix& r,
                      const vector& gains);

    const matrix& means() const { return d_means; } //!< a column each
    const vector& log_ratios() const { return d_log_ratios; }
    //! E|x|^2
    const vector& energies() const { return d_energies; }
    //! The sum of weight * E[x x^H].
    matrix second_moment(const vector& weights) const;
    //! The probability of each component: a row each.
    Eigen::MatrixXd shares() const;

private:
    //! A column for each entry of one component.
    struct sightings {
        std::vector<int> rows;
        vector shares;
        matrix amplitudes; //!< of the columns of its root
        Eigen::MatrixXd variances;
    };

    mixture_channel d_channel;
    std::vector<sightings> d_sightings;
    matrix d_means;
    vector d_log_ratios;
    vector d_energies;
};

//! The posterior of all these rows, in any units, to the precision of a double.
struct whole_posterior {
    whole_posterior(const low_rank_mixture& law,
                    number_field field,
                    const matrix& r,
                    const matrix& noise,
                    const vector& gains);

    active_posterior moments() const;

    antenna_matrix from; //!< the whitened coordinates of `white`
    std::shared_ptr<const mixture_posterior> white;
};

} // namespace gr::jadce
