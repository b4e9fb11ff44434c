// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

// Products and decompositions in double precision, compiled once: each use of Eigen's own
// costs seconds to build.
namespace gr::jadce {

//! The factor on a Gaussian's exponent and log-determinant: 1 if complex, 1/2 if real.
constexpr double dof(number_field field) { return field == number_field::real ? 0.5 : 1; }

using matrix_view = Eigen::Ref<const matrix>;

matrix product(const matrix_view& a, const matrix_view& b);
//! a^H b
matrix adjoint_product(const matrix_view& a, const matrix_view& b);
//! a b^H
matrix outer_product(const matrix_view& a, const matrix_view& b);
//! sum += scale * a b
void add_product(Eigen::Ref<matrix> sum,
                 double scale,
                 const matrix_view& a,
                 const matrix_view& b);
//! sum += scale * a b^H
void add_outer_product(Eigen::Ref<matrix> sum,
                       double scale,
                       const matrix_view& a,
                       const matrix_view& b);

//! sum += scale * a^H b
void add_adjoint_product(Eigen::Ref<matrix> sum,
                         double scale,
                         const matrix_view& a,
                         const matrix_view& b);
//! out = a lower, or a lower^H, for a lower triangular matrix.
void times_lower(const matrix_view& a,
                 const matrix_view& lower,
                 bool adjoint,
                 Eigen::Ref<matrix> out);
//! Each row read as a column and multiplied by `t`: rows * t^T.
matrix transform_rows(const matrix& t, const matrix& each);

//! The sum of weight * x x^H over the rows x, read as columns.
matrix scatter(const matrix& each, const vector& weights);

//! a a^H
matrix gram(const matrix& a);
//! a^H a
matrix adjoint_gram(const matrix& a);

matrix hermitian_part(const matrix& a);

//! For a square matrix.
bool is_real_diagonal(const matrix& a);

//! A Hermitian matrix as vectors * diag(values) * vectors^H, with the values rising.
struct eigensystem {
    vector values;
    matrix vectors;
};
eigensystem decompose(const matrix& hermitian);

//! How many of these falling powers leave out no more than `rest`. At least one.
int count_leading(const vector& powers, double rest);

//! A positive definite matrix as root * root^H, with a lower triangular root.
struct cholesky_factor {
    matrix root;
    matrix inverse_root;
    double log_det = 0;
};
//! A matrix that rounding has left just short of definite gets its diagonal raised.
cholesky_factor cholesky(const matrix& definite);

//! The same with no allocation, from the lower triangle of `definite`. It leaves the root
//! in the lower triangle of `root`, and returns the log-determinant.
double cholesky(const matrix_view& definite,
                Eigen::Ref<matrix> root,
                Eigen::Ref<matrix> inverse_root);
//! The inverse of the matrix, from its factor: inverse_root^H inverse_root.
void from_inverse_root(const matrix_view& inverse_root, Eigen::Ref<matrix> inverse);
//! Replaces a Hermitian positive definite matrix by its inverse.
void invert(Eigen::Ref<matrix> definite);

//! The largest magnitude of an entry. It is not finite if any entry is not.
double largest_entry(const matrix& a);

bool is_definite(const matrix& hermitian);

//! The inverse of a Hermitian positive definite matrix.
matrix inverse(matrix definite);

//! Some R with R R^H = covariance, which may be singular. Negative eigenvalues count as 0.
matrix covariance_root(const matrix& covariance);

} // namespace gr::jadce
