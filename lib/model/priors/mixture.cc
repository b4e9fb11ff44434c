// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/priors/mixture.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

constexpr double rounded_share = 1e-13; // of an antenna's power, as a double leaves it

} // namespace

int modes_that_matter(const vector& snr)
{
    return count_leading(snr, 0.01 * std::min(1.0, snr.sum()));
}

low_rank_mixture low_rank_mixture::transformed(const antenna_matrix& to) const
{
    low_rank_mixture result{ {}, levels };
    for (const mixture_component& each : components) {
        result.components.push_back({ each.log_weight, to.times(each.root), {} });
        if (each.mean.size() > 0) {
            result.components.back().mean = to.times(each.mean);
        }
    }
    return result;
}

void low_rank_mixture::trim(double gain)
{
    for (mixture_component& each : components) {
        const vector snr = gain * levels.maxCoeff() * each.root.colwise().squaredNorm();
        each.root.conservativeResize(Eigen::NoChange, modes_that_matter(snr));
    }
}

// Cholesky's method with pivots stops at the rank, so only that size is decomposed.
matrix low_rank_root(const matrix& covariance)
{
    const Eigen::ArrayXd powers = covariance.diagonal().real();
    Eigen::ArrayXd left = powers;
    matrix root(covariance.rows(), covariance.rows());
    Eigen::Index rank = 0;
    for (Eigen::Index pivot = 0;
         rank < root.cols() && (left / (powers + 1e-300)).maxCoeff(&pivot) > rounded_share;
         rank++) {
        root.col(rank) = covariance.col(pivot);
        add_outer_product(
            root.col(rank), -1, root.leftCols(rank), root.block(pivot, 0, 1, rank));
        root.col(rank) /= std::sqrt(left(pivot));
        left -= root.col(rank).array().abs2();
        left(pivot) = 0;
    }
    root.conservativeResize(Eigen::NoChange, rank);
    return rank == 0
               ? root
               : product(root, decompose(adjoint_gram(root)).vectors).rowwise().reverse();
}

} // namespace gr::jadce
