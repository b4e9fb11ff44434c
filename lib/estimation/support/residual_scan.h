// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/posterior/placement.h"
#include "estimation/support/exact_frame.h"
#include "estimation/support/linear_fit.h"
#include "model/channel/column_products.h"

namespace gr::jadce {

/*!
 * Listens for every device in every cell, in what a fit leaves of the frame.
 *
 * That is one product and one step of the prior. It takes the members for white noise, so
 * it only nominates: the move table weighs its nominees exactly.
 */
class residual_scan
{
public:
    //! The arguments outlive the scan.
    residual_scan(const system_model& model, const working_basis& basis, team& threads);

    void run(const exact_frame& frame, const linear_fit& fit);

    //! Those that may belong in the fit, or in a member's place.
    hypotheses nominees(const exact_frame& frame, const linear_fit& fit) const;

    //! Of each device, as one more beside the members. Means are in units of noise().
    const cell_posterior& posterior() const { return d_posterior; }
    //! What a device hears beside itself, in each mode of the frame: Q^r.
    const vector& noise() const { return d_noise; }
    //! The log-determinant that a device's odds pay in that noise, at one level of power.
    double volume(const exact_frame& frame, int device, int level) const;
    //! What it hears in its likeliest cell, likewise: one row for each mode of the channel.
    matrix heard(int device) const;

private:
    vector reach(const exact_frame& frame, const linear_fit& fit) const;
    hypotheses rivals(const exact_frame& frame, const linear_fit& fit) const;

    const grid_columns& d_book;
    cell_prior d_prior;
    column_products d_products;
    matrix d_probes; //!< a few frames in which all devices speak, everywhere
    planes d_heard;
    cell_posterior d_posterior;
    vector d_noise;
};

} // namespace gr::jadce
