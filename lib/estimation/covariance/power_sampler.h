// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/covariance/covariance_frame.h"
#include <gnuradio/jadce/random_source.h>

namespace gr::jadce {

/*!
 * The exact likelihood in overload, with delays and CFOs unknown.
 *
 * A descent ends among wrong devices there, so this is a Gibbs sampler. A visit draws a
 * device's silence or its point of the lattice, given all the others. It enters at its
 * likeliest power, and weak entries let the chain cross between sets.
 */
class power_sampler final : public power_search
{
public:
    //! The arguments outlive this.
    power_sampler(const system_model& model,
                  const working_basis& basis,
                  const covariance_frame& frame);

    //! Whether the signatures of all positions are within the bounds on time and memory.
    static bool can_take(const grid_columns& book);

    //! A run of passes over the devices. Returns 1 until it has settled or run out.
    double sweep() override;
    vector powers() const override { return d_unit * d_mean; }
    std::vector<float> log_odds() const override;
    std::vector<delay_cfo> positions() const override;

private:
    void set_power(int device, double power);
    void visit(int device);

    const system_model& d_model;
    const int d_rank;    //!< columns of a signature
    const double d_unit; //!< of all powers here: the frame's own
    const double d_samples;
    const vector d_weakest;
    const vector d_strongest;
    const std::vector<float> d_prior_odds;
    random_source d_random{ 0 };
    int d_runs = 0;

    std::vector<int> d_order;
    vector d_powers;
    std::vector<int> d_points;
    vector d_mean; //!< of the powers, over the later runs

    // All is held in the eigenvectors of the frame's covariance, which saves a product.
    Eigen::ArrayXf d_spectrum;
    std::vector<planes> d_book; //!< as grid_columns::lattice_signatures()
    matrix d_precision;         //!< the inverse of the covariance
    planes d_transposed;
    planes d_filters;
    Eigen::ArrayXf d_reach, d_heard, d_likeliest, d_gain;
};

} // namespace gr::jadce
