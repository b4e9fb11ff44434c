// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/linear_algebra.h"
#include "kernels/gram.h"
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace gr::jadce {

matrix product(const matrix& a, const matrix& b) { return a * b; }

matrix transform_rows(const matrix& t, const matrix& each)
{
    return product(each, t.transpose());
}

matrix scatter(const matrix& each, const vector& weights)
{
    return hermitian_part(
        product(each.transpose(), weights.asDiagonal() * each.conjugate()));
}

matrix gram(const matrix& a)
{
    matrix lower = matrix::Zero(a.rows(), a.rows());
    kernels::add_gram(
        a.data(), static_cast<int>(a.rows()), static_cast<int>(a.cols()), lower.data());
    lower.diagonal().imag().setZero();
    return lower.selfadjointView<Eigen::Lower>();
}

matrix hermitian_part(const matrix& a) { return (a + a.adjoint()) / 2; }

eigensystem decompose(const matrix& hermitian)
{
    // The tridiagonal form is real. Rotating real vectors, and reflecting them afterwards,
    // is faster than Eigen's way of rotating the complex ones.
    const double scale = std::max(std::sqrt(hermitian.cwiseAbs2().maxCoeff()), 1e-150);
    const Eigen::Tridiagonalization<matrix> reduced(matrix(hermitian / scale));
    Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
    solver.computeFromTridiagonal(reduced.diagonal(), reduced.subDiagonal());
    eigensystem modes{ scale * solver.eigenvalues(), solver.eigenvectors() };
    modes.vectors.applyOnTheLeft(reduced.matrixQ());
    return modes;
}

cholesky_factor cholesky(const matrix& definite)
{
    Eigen::LLT<matrix> solver(definite);
    for (int digits = 12; solver.info() != Eigen::Success && digits > -3; digits--) {
        matrix raised = definite;
        raised.diagonal().array() +=
            std::pow(10.0, -digits) * definite.cwiseAbs().maxCoeff();
        solver.compute(raised);
    }
    cholesky_factor factor;
    factor.root = solver.matrixL();
    factor.inverse_root = matrix::Identity(definite.rows(), definite.cols());
    solver.matrixL().solveInPlace(factor.inverse_root);
    factor.log_det = 2 * factor.root.diagonal().real().array().log().sum();
    return factor;
}

matrix inverse(const matrix& definite)
{
    const matrix half = cholesky(definite).inverse_root;
    return hermitian_part(product(half.adjoint(), half));
}

matrix covariance_root(const matrix& covariance)
{
    // Unlike eigenvectors, a Cholesky factor moves smoothly with the matrix, so the same
    // seed draws nearly the same rows from nearly the same model.
    matrix raised = covariance;
    raised.diagonal() *= 1 + 1e-13;
    const Eigen::LLT<matrix> solver(raised);
    if (solver.info() == Eigen::Success) {
        return solver.matrixL();
    }
    const eigensystem modes = decompose(covariance);
    return modes.vectors * modes.values.cwiseMax(0).cwiseSqrt().asDiagonal();
}

} // namespace gr::jadce
