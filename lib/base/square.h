// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>

namespace gr::jadce {

/*!
 * An M x M matrix that knows when it is real and diagonal.
 *
 * The solver and state evolution are written once, for full matrices. In a basis that
 * keeps every covariance diagonal, the same lines cost O(M) each.
 */
class square
{
public:
    square() = default;
    static square of(matrix full);
    static square of_diagonal(vector diagonal);
    static square identity(int size) { return of_diagonal(vector::Ones(size)); }

    bool is_diagonal() const { return d_full.size() == 0; }
    bool is_identity() const { return is_diagonal() && d_diagonal.isOnes(0); }
    int size() const { return static_cast<int>(d_diagonal.size()); }
    //! The real parts of the diagonal.
    const vector& diagonal() const { return d_diagonal; }
    double trace() const { return d_diagonal.sum(); }
    matrix full() const;
    square adjoint() const;

    //! For a Hermitian matrix: whether it is positive definite.
    bool is_definite() const;
    // For Hermitian positive definite matrices.
    square inverse() const;
    double log_det() const;

    matrix times(const matrix& columns) const;
    //! this * a * this^H, the covariance of transformed rows.
    square around(const square& a) const;

    friend square operator+(const square& a, const square& b);
    friend square operator-(const square& a, const square& b);
    friend square operator*(const square& a, const square& b);
    friend square operator*(double a, const square& b);

private:
    vector d_diagonal;
    matrix d_full;
};

//! A basis in which two covariances are both diagonal. `from` is the inverse of `to`.
struct mode_basis {
    square to;
    square from;
    vector signal;
    vector noise;

    vector snr() const { return signal.cwiseQuotient(noise); }
    square covariance(const vector& variances) const;
    square precision(const vector& precisions) const;
    //! The matrix that scales each mode of a row by its factor.
    square scaling(const vector& factors) const;
};

//! `signal` may be singular. If both are diagonal already, the basis stays as it is.
mode_basis diagonalise(const square& signal, const square& noise);

} // namespace gr::jadce
