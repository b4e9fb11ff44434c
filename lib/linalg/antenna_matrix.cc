// SPDX-License-Identifier: GPL-3.0-or-later
#include "linalg/antenna_matrix.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {

antenna_matrix antenna_matrix::of(matrix full)
{
    antenna_matrix result = of_diagonal(full.diagonal().real());
    if (!is_real_diagonal(full)) {
        result.d_full = std::move(full);
    }
    return result;
}

antenna_matrix antenna_matrix::of_diagonal(vector diagonal)
{
    antenna_matrix result;
    result.d_diagonal = std::move(diagonal);
    return result;
}

matrix antenna_matrix::full() const
{
    return is_diagonal() ? matrix(d_diagonal.cast<std::complex<double>>().asDiagonal())
                         : d_full;
}

antenna_matrix antenna_matrix::adjoint() const
{
    return is_diagonal() ? *this : of(d_full.adjoint());
}

bool antenna_matrix::is_definite() const
{
    return (d_diagonal.array() > 0).all() && (is_diagonal() || jadce::is_definite(d_full));
}

antenna_matrix antenna_matrix::inverse() const
{
    return is_diagonal() ? of_diagonal(d_diagonal.cwiseInverse())
                         : of(jadce::inverse(d_full));
}

double antenna_matrix::log_det() const
{
    return is_diagonal() ? d_diagonal.array().log().sum() : cholesky(d_full).log_det;
}

matrix antenna_matrix::times(const matrix& columns) const
{
    return is_diagonal() ? matrix(d_diagonal.asDiagonal() * columns)
                         : product(d_full, columns);
}

antenna_matrix antenna_matrix::around(const antenna_matrix& a) const
{
    const antenna_matrix result = *this * a * adjoint();
    return result.is_diagonal() ? result : of(hermitian_part(result.d_full));
}

antenna_matrix operator+(const antenna_matrix& a, const antenna_matrix& b)
{
    return a.is_diagonal() && b.is_diagonal()
               ? antenna_matrix::of_diagonal(a.d_diagonal + b.d_diagonal)
               : antenna_matrix::of(a.full() + b.full());
}

antenna_matrix operator-(const antenna_matrix& a, const antenna_matrix& b)
{
    return a + -1.0 * b;
}

antenna_matrix operator*(double a, const antenna_matrix& b)
{
    antenna_matrix result = b;
    result.d_diagonal *= a;
    result.d_full *= a;
    return result;
}

antenna_matrix operator*(const antenna_matrix& a, const antenna_matrix& b)
{
    if (a.is_diagonal()) {
        return b.is_diagonal()
                   ? antenna_matrix::of_diagonal(a.d_diagonal.cwiseProduct(b.d_diagonal))
                   : antenna_matrix::of(a.d_diagonal.asDiagonal() * b.d_full);
    }
    return antenna_matrix::of(b.is_diagonal() ? matrix(a.d_full * b.d_diagonal.asDiagonal())
                                              : product(a.d_full, b.d_full));
}

antenna_matrix mode_basis::covariance(const vector& variances) const
{
    return from.around(antenna_matrix::of_diagonal(variances));
}

antenna_matrix mode_basis::precision(const vector& precisions) const
{
    return to.adjoint().around(antenna_matrix::of_diagonal(precisions));
}

antenna_matrix mode_basis::scaling(const vector& factors) const
{
    return from * antenna_matrix::of_diagonal(factors) * to;
}

mode_basis diagonalise(const antenna_matrix& signal, const antenna_matrix& noise)
{
    if (signal.is_diagonal() && noise.is_diagonal()) {
        const antenna_matrix same = antenna_matrix::identity(signal.size());
        return { same, same, signal.diagonal().cwiseMax(0), noise.diagonal() };
    }
    const cholesky_factor factor = cholesky(noise.full());
    const antenna_matrix whiten = antenna_matrix::of(factor.inverse_root);
    const eigensystem modes = decompose(whiten.around(signal).full());
    const antenna_matrix turn = antenna_matrix::of(modes.vectors);
    return { turn.adjoint() * whiten,
             antenna_matrix::of(factor.root) * turn,
             modes.values.cwiseMax(0),
             vector::Ones(signal.size()) };
}

} // namespace gr::jadce
