// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/linear_algebra.h"
#include "kernels/wide_product.h"
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <numeric>

namespace gr::jadce {
namespace {

// Up to this size Eigen's scalar factorisation beats two more levels of products.
constexpr int smallest_split = 24;

kernels::wide_factor as_factor(const matrix_view& a, bool adjoint)
{
    return adjoint ? kernels::wide_factor{ a.data(), a.outerStride(), 1, true }
                   : kernels::wide_factor{ a.data(), 1, a.outerStride(), false };
}

void accumulate(Eigen::Ref<matrix> sum,
                double scale,
                const matrix_view& a,
                bool a_adjoint,
                const matrix_view& b,
                bool b_adjoint)
{
    kernels::add_wide_product({ static_cast<int>(sum.rows()),
                                static_cast<int>(sum.cols()),
                                static_cast<int>(a_adjoint ? a.rows() : a.cols()),
                                scale,
                                as_factor(a, a_adjoint),
                                as_factor(b, b_adjoint),
                                sum.data(),
                                sum.outerStride() });
}

//! Factors the lower triangle of `root` in place, by halves. False if it is not definite.
bool factor_in_place(Eigen::Ref<matrix> root, Eigen::Ref<matrix> inverse_root)
{
    if (root.rows() <= smallest_split) {
        const Eigen::LLT<matrix> solver(root);
        root = solver.matrixL();
        inverse_root.setIdentity();
        solver.matrixL().solveInPlace(inverse_root);
        return solver.info() == Eigen::Success;
    }
    const Eigen::Index head = root.rows() / 2;
    const Eigen::Index tail = root.rows() - head;
    const auto first = inverse_root.topLeftCorner(head, head);
    const auto second = inverse_root.bottomRightCorner(tail, tail);
    auto below = root.bottomLeftCorner(tail, head);
    if (!factor_in_place(root.topLeftCorner(head, head), first)) {
        return false;
    }
    root.topRightCorner(head, tail).setZero();
    below = outer_product(below, first);
    add_outer_product(root.bottomRightCorner(tail, tail), -1, below, below);
    if (!factor_in_place(root.bottomRightCorner(tail, tail), second)) {
        return false;
    }
    add_product(
        inverse_root.bottomLeftCorner(tail, head), -1, second, product(below, first));
    return true;
}

} // namespace

matrix product(const matrix_view& a, const matrix_view& b)
{
    matrix result = matrix::Zero(a.rows(), b.cols());
    accumulate(result, 1, a, false, b, false);
    return result;
}

matrix adjoint_product(const matrix_view& a, const matrix_view& b)
{
    matrix result = matrix::Zero(a.cols(), b.cols());
    accumulate(result, 1, a, true, b, false);
    return result;
}

matrix outer_product(const matrix_view& a, const matrix_view& b)
{
    matrix result = matrix::Zero(a.rows(), b.rows());
    accumulate(result, 1, a, false, b, true);
    return result;
}

void add_product(Eigen::Ref<matrix> sum,
                 double scale,
                 const matrix_view& a,
                 const matrix_view& b)
{
    accumulate(sum, scale, a, false, b, false);
}

void add_outer_product(Eigen::Ref<matrix> sum,
                       double scale,
                       const matrix_view& a,
                       const matrix_view& b)
{
    accumulate(sum, scale, a, false, b, true);
}

matrix transform_rows(const matrix& t, const matrix& each)
{
    return is_real_diagonal(t) ? matrix(each * t.diagonal().real().asDiagonal())
                               : product(each, t.transpose());
}

matrix scatter(const matrix& each, const vector& weights)
{
    return hermitian_part(
        product(each.transpose(), weights.asDiagonal() * each.conjugate()));
}

matrix gram(const matrix& a)
{
    matrix lower = matrix::Zero(a.rows(), a.rows());
    constexpr Eigen::Index band = 48; // rows at a time, each up to the diagonal only
    for (Eigen::Index top = 0; top < a.rows(); top += band) {
        const Eigen::Index count = std::min(band, a.rows() - top);
        add_outer_product(lower.block(top, 0, count, top + count),
                          1,
                          a.middleRows(top, count),
                          a.topRows(top + count));
    }
    lower.diagonal().imag().setZero();
    return lower.selfadjointView<Eigen::Lower>();
}

matrix adjoint_gram(const matrix& a)
{
    matrix lower = matrix::Zero(a.cols(), a.cols());
    constexpr Eigen::Index band = 8; // rows at a time, each up to the diagonal only
    for (Eigen::Index top = 0; top < a.cols(); top += band) {
        const Eigen::Index count = std::min(band, a.cols() - top);
        accumulate(lower.block(top, 0, count, top + count),
                   1,
                   a.middleCols(top, count),
                   true,
                   a.leftCols(top + count),
                   false);
    }
    lower.diagonal().imag().setZero();
    return lower.selfadjointView<Eigen::Lower>();
}

matrix hermitian_part(const matrix& a) { return (a + a.adjoint()) / 2; }

bool is_real_diagonal(const matrix& a)
{
    for (Eigen::Index col = 0; col < a.cols(); col++) {
        for (Eigen::Index row = 0; row < a.rows(); row++) {
            if (a(row, col) != (row == col ? a(row, col).real() : 0)) {
                return false;
            }
        }
    }
    return true;
}

eigensystem decompose(const matrix& hermitian)
{
    if (is_real_diagonal(hermitian)) {
        const vector values = hermitian.diagonal().real();
        std::vector<Eigen::Index> order(values.size());
        std::iota(order.begin(), order.end(), 0);
        std::stable_sort(order.begin(), order.end(), [&](Eigen::Index a, Eigen::Index b) {
            return values(a) < values(b);
        });
        return { values(order),
                 matrix::Identity(values.size(), values.size())(Eigen::all, order) };
    }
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
    cholesky_factor factor{ definite, matrix::Zero(definite.rows(), definite.cols()) };
    for (int digits = 12; !factor_in_place(factor.root, factor.inverse_root) && digits > -3;
         digits--) {
        factor.root = definite;
        factor.root.diagonal().array() +=
            std::pow(10.0, -digits) * definite.cwiseAbs().maxCoeff();
        factor.inverse_root.setZero();
    }
    factor.log_det = 2 * factor.root.diagonal().real().array().log().sum();
    return factor;
}

bool is_definite(const matrix& hermitian)
{
    return Eigen::LLT<matrix>(hermitian).info() == Eigen::Success;
}

matrix inverse(const matrix& definite)
{
    return gram(cholesky(definite).inverse_root.adjoint());
}

matrix covariance_root(const matrix& covariance)
{
    // Unlike eigenvectors, a Cholesky factor moves smoothly with the matrix, so the same
    // seed draws nearly the same rows from nearly the same model.
    matrix raised = covariance;
    raised.diagonal() *= 1 + 1e-13;
    if (is_real_diagonal(raised)) {
        return raised.diagonal()
            .real()
            .cwiseMax(0)
            .cwiseSqrt()
            .cast<std::complex<double>>()
            .asDiagonal();
    }
    const Eigen::LLT<matrix> solver(raised);
    if (solver.info() == Eigen::Success) {
        return solver.matrixL();
    }
    const eigensystem modes = decompose(covariance);
    return modes.vectors * modes.values.cwiseMax(0).cwiseSqrt().asDiagonal();
}

} // namespace gr::jadce
