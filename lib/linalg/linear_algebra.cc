// SPDX-License-Identifier: GPL-3.0-or-later
#include "linalg/linear_algebra.h"
#include "base/interrupt.h"
#include "kernels/wide_product.h"
#include "linalg/workspace.h"
#include <Eigen/Cholesky>

namespace gr::jadce {
namespace {

// Up to this size a scalar factorisation beats two more levels of products.
constexpr int smallest_split = 12;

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

//! Calls work(first, count) for the bands in which a product follows a triangle's edge.
template <typename Work>
void in_bands(Eigen::Index size, Work work)
{
    constexpr Eigen::Index band = 24;
    for (Eigen::Index first = 0; first < size; first += band) {
        work(first, std::min(band, size - first));
    }
}

//! sum += scale * a a^H, in the lower triangle and a little above it.
void add_lower_gram(Eigen::Ref<matrix> sum, double scale, const matrix_view& a)
{
    if (a.rows() <= 2 * smallest_split) {
        add_outer_product(sum, scale, a, a);
        return;
    }
    const Eigen::Index head = a.rows() / 16 * 8;
    const Eigen::Index tail = a.rows() - head;
    add_lower_gram(sum.topLeftCorner(head, head), scale, a.topRows(head));
    add_outer_product(
        sum.bottomLeftCorner(tail, head), scale, a.bottomRows(tail), a.topRows(head));
    add_lower_gram(sum.bottomRightCorner(tail, tail), scale, a.bottomRows(tail));
}

//! Copies the lower triangle to the upper.
void mirror(Eigen::Ref<matrix> lower)
{
    lower.diagonal().imag().setZero();
    in_bands(lower.rows(), [&](Eigen::Index top, Eigen::Index count) {
        for (Eigen::Index col = top + 1; col < lower.cols(); col++) {
            for (Eigen::Index row = top; row < std::min(top + count, col); row++) {
                lower(row, col) = std::conj(lower(col, row));
            }
        }
    });
}

//! Column by column. False if the matrix is not definite.
bool factor_small(Eigen::Ref<matrix>& root, Eigen::Ref<matrix>& inverse_root)
{
    const Eigen::Index size = root.rows();
    inverse_root.diagonal().setOnes();
    for (Eigen::Index j = 0; j < size; j++) {
        if (!(root(j, j).real() > 0)) {
            return false;
        }
        const double scale = 1 / std::sqrt(root(j, j).real());
        root.col(j).tail(size - j) *= scale;
        for (Eigen::Index k = j + 1; k < size; k++) {
            root.col(k).tail(size - k) -=
                std::conj(root(k, j)) * root.col(j).tail(size - k);
        }
        for (Eigen::Index k = 0; k <= j; k++) {
            inverse_root(j, k) *= scale;
            inverse_root.col(k).tail(size - j - 1) -=
                inverse_root(j, k) * root.col(j).tail(size - j - 1);
        }
    }
    return true;
}

//! Factors the lower triangle of `root` in place, by halves. False if it is not definite.
bool factor_in_place(Eigen::Ref<matrix> root, Eigen::Ref<matrix> inverse_root)
{
    if (root.rows() <= smallest_split) {
        return factor_small(root, inverse_root);
    }
    const Eigen::Index head = (root.rows() + 8) / 16 * 8; // whole tiles of a product
    const Eigen::Index tail = root.rows() - head;
    const auto first = inverse_root.topLeftCorner(head, head);
    const auto second = inverse_root.bottomRightCorner(tail, tail);
    auto below = root.bottomLeftCorner(tail, head);
    if (!factor_in_place(root.topLeftCorner(head, head), first)) {
        return false;
    }
    workspace room;
    matrix_map carried = room.copy(below);
    times_lower(carried, first, true, below);
    add_lower_gram(root.bottomRightCorner(tail, tail), -1, below);
    if (!factor_in_place(root.bottomRightCorner(tail, tail), second)) {
        return false;
    }
    times_lower(below, first, false, carried);
    in_bands(tail, [&](Eigen::Index top, Eigen::Index count) {
        add_product(inverse_root.block(head + top, 0, count, head),
                    -1,
                    second.block(top, 0, count, top + count),
                    carried.topRows(top + count));
    });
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

void add_adjoint_product(Eigen::Ref<matrix> sum,
                         double scale,
                         const matrix_view& a,
                         const matrix_view& b)
{
    accumulate(sum, scale, a, true, b, false);
}

void times_lower(const matrix_view& a,
                 const matrix_view& lower,
                 bool adjoint,
                 Eigen::Ref<matrix> out)
{
    out.setZero();
    in_bands(a.cols(), [&](Eigen::Index left, Eigen::Index count) {
        const Eigen::Index below = a.cols() - left;
        adjoint ? add_outer_product(out.middleCols(left, count),
                                    1,
                                    a.leftCols(left + count),
                                    lower.block(left, 0, count, left + count))
                : add_product(out.middleCols(left, count),
                              1,
                              a.rightCols(below),
                              lower.block(left, left, below, count));
    });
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
    add_lower_gram(lower, 1, a);
    mirror(lower);
    return lower;
}

matrix adjoint_gram(const matrix& a) { return gram(a.adjoint()); }

void from_inverse_root(const matrix_view& inverse_root, Eigen::Ref<matrix> inverse)
{
    inverse.setZero();
    in_bands(inverse.rows(), [&](Eigen::Index top, Eigen::Index count) {
        const Eigen::Index below = inverse.rows() - top;
        add_adjoint_product(inverse.block(top, 0, count, top + count),
                            1,
                            inverse_root.block(top, top, below, count),
                            inverse_root.bottomLeftCorner(below, top + count));
    });
    mirror(inverse);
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

double cholesky(const matrix_view& definite,
                Eigen::Ref<matrix> root,
                Eigen::Ref<matrix> inverse_root)
{
    double loading = 0;
    for (int digits = 12; digits >= -3; digits--) {
        for (Eigen::Index j = 0; j < root.cols(); j++) {
            root.col(j).head(j).setZero();
            root.col(j).tail(root.rows() - j) = definite.col(j).tail(root.rows() - j);
        }
        root.diagonal().array() += loading;
        inverse_root.setZero();
        if (factor_in_place(root, inverse_root)) {
            break;
        }
        loading =
            std::pow(10.0, -digits) * definite.diagonal().real().cwiseAbs().maxCoeff();
    }
    return 2 * root.diagonal().real().array().log().sum();
}

cholesky_factor cholesky(const matrix& definite)
{
    cholesky_factor factor{ definite, definite };
    factor.log_det = cholesky(definite, factor.root, factor.inverse_root);
    factor.root.triangularView<Eigen::StrictlyUpper>().setZero();
    factor.root.diagonal().imag().setZero();
    return factor;
}

void invert(Eigen::Ref<matrix> definite)
{
    if (definite.size() == 1 && definite(0, 0).real() > 0) {
        definite(0, 0) = 1 / definite(0, 0).real();
        return;
    }
    workspace room;
    matrix_map root = room.take(definite.rows(), definite.rows());
    matrix_map inverse_root = room.take(definite.rows(), definite.rows());
    cholesky(definite, root, inverse_root);
    from_inverse_root(inverse_root, definite);
}

double largest_entry(const matrix& a)
{
    double largest = 0;
    for (const auto column : a.colwise()) {
        allow_interrupt_after(10 * static_cast<double>(a.rows()));
        if (!column.allFinite()) {
            return HUGE_VAL;
        }
        // Squares are much the quicker, but have only half the range.
        const double square = column.cwiseAbs2().maxCoeff();
        largest = std::max(largest,
                           std::isnormal(square) ? std::sqrt(square)
                                                 : column.cwiseAbs().maxCoeff());
    }
    return largest;
}

int count_leading(const vector& powers, double rest)
{
    auto count = static_cast<int>(powers.size());
    for (double left_out = 0; count > 1 && left_out + powers(count - 1) <= rest; count--) {
        left_out += powers(count - 1);
    }
    return count;
}

bool is_definite(const matrix& hermitian)
{
    return Eigen::LLT<matrix>(hermitian).info() == Eigen::Success;
}

matrix inverse(matrix definite)
{
    invert(definite);
    return definite;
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
