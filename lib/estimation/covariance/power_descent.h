// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/covariance/covariance_frame.h"

namespace gr::jadce {

/*!
 * The exact likelihood in overload, where a set has too many members for a table of moves.
 *
 * It visits each device in turn, weighs it against the present powers of all the others,
 * and gives it the mean of its posterior power. Devices come in blocks, so that nearly all
 * the work is products of matrices.
 */
class power_descent final : public power_search
{
public:
    //! The arguments outlive this. It starts with every device at its mean power.
    power_descent(const system_model& model,
                  const working_basis& basis,
                  const covariance_frame& frame);

    double sweep() override;
    vector powers() const override { return d_unit * d_powers; }
    std::vector<float> log_odds() const override { return d_log_odds; }
    vector p_values() const override;

private:
    void load_block(const int* devices, int count);
    void add_outer_products(const planes& columns, const std::vector<float>& weights);
    void invert_covariance();
    double visit(int device, int column, std::vector<float>& weights);

    const system_model& d_model;
    const covariance_frame& d_frame;
    double d_unit; //!< of all powers here: the frame's own
    double d_noise;
    vector d_strength;
    vector d_powers;
    vector d_excess; //!< what each matched filter hears, over what the others would give
    std::vector<float> d_prior_odds;
    std::vector<float> d_log_odds;

    // All is held in the eigenvectors of the frame's covariance, which saves a product.
    Eigen::ArrayXf d_spectrum;
    planes d_book;
    planes d_precision; //!< the inverse of the covariance, as the last block left it
    planes d_pilots;    //!< of a block
    planes d_filters;   //!< the precision times those
    planes d_weighted;
    planes d_update;
};

} // namespace gr::jadce
