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
class antenna_matrix
{
public:
    antenna_matrix() = default;
    static antenna_matrix of(matrix full);
    static antenna_matrix of_diagonal(vector diagonal);
    static antenna_matrix identity(int size) { return of_diagonal(vector::Ones(size)); }

    bool is_diagonal() const { return d_full.size() == 0; }
    bool is_identity() const { return is_diagonal() && d_diagonal.isOnes(0); }
    int size() const { return static_cast<int>(d_diagonal.size()); }
    //! The real parts of the diagonal.
    const vector& diagonal() const { return d_diagonal; }
    double trace() const { return d_diagonal.sum(); }
    matrix full() const;
    antenna_matrix adjoint() const;

    //! For a Hermitian matrix: whether it is positive definite.
    bool is_definite() const;
    // For Hermitian positive definite matrices.
    antenna_matrix inverse() const;
    double log_det() const;

    matrix times(const matrix& columns) const;
    //! this * a * this^H, the covariance of transformed rows.
    antenna_matrix around(const antenna_matrix& a) const;

    friend antenna_matrix operator+(const antenna_matrix& a, const antenna_matrix& b);
    friend antenna_matrix operator-(const antenna_matrix& a, const antenna_matrix& b);
    friend antenna_matrix operator*(const antenna_matrix& a, const antenna_matrix& b);
    friend antenna_matrix operator*(double a, const antenna_matrix& b);

private:
    vector d_diagonal;
    matrix d_full;
};

//! A basis in which two covariances are both diagonal. `from` is the inverse of `to`.
struct mode_basis {
    antenna_matrix to;
    antenna_matrix from;
    vector signal;
    vector noise;

    vector snr() const { return signal.cwiseQuotient(noise); }
    antenna_matrix covariance(const vector& variances) const;
    antenna_matrix precision(const vector& precisions) const;
    //! The matrix that scales each mode of a row by its factor.
    antenna_matrix scaling(const vector& factors) const;
};

//! `signal` may be singular. If both are diagonal already, the basis stays as it is.
mode_basis diagonalise(const antenna_matrix& signal, const antenna_matrix& noise);

} // namespace gr::jadce
