// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/square.h"
#include "base/linear_algebra.h"

namespace gr::jadce {

square square::of(matrix full)
{
    square result = of_diagonal(full.diagonal().real());
    if (!is_real_diagonal(full)) {
        result.d_full = std::move(full);
    }
    return result;
}

square square::of_diagonal(vector diagonal)
{
    square result;
    result.d_diagonal = std::move(diagonal);
    return result;
}

matrix square::full() const
{
    return is_diagonal() ? matrix(d_diagonal.cast<std::complex<double>>().asDiagonal())
                         : d_full;
}

square square::adjoint() const { return is_diagonal() ? *this : of(d_full.adjoint()); }

bool square::is_definite() const
{
    return (d_diagonal.array() > 0).all() && (is_diagonal() || jadce::is_definite(d_full));
}

square square::inverse() const
{
    return is_diagonal() ? of_diagonal(d_diagonal.cwiseInverse())
                         : of(jadce::inverse(d_full));
}

double square::log_det() const
{
    return is_diagonal() ? d_diagonal.array().log().sum() : cholesky(d_full).log_det;
}

matrix square::times(const matrix& columns) const
{
    return is_diagonal() ? matrix(d_diagonal.asDiagonal() * columns)
                         : product(d_full, columns);
}

square square::around(const square& a) const
{
    const square result = *this * a * adjoint();
    return result.is_diagonal() ? result : of(hermitian_part(result.d_full));
}

square operator+(const square& a, const square& b)
{
    return a.is_diagonal() && b.is_diagonal()
               ? square::of_diagonal(a.d_diagonal + b.d_diagonal)
               : square::of(a.full() + b.full());
}

square operator-(const square& a, const square& b) { return a + -1.0 * b; }

square operator*(double a, const square& b)
{
    square result = b;
    result.d_diagonal *= a;
    result.d_full *= a;
    return result;
}

square operator*(const square& a, const square& b)
{
    if (a.is_diagonal()) {
        return b.is_diagonal()
                   ? square::of_diagonal(a.d_diagonal.cwiseProduct(b.d_diagonal))
                   : square::of(a.d_diagonal.asDiagonal() * b.d_full);
    }
    return square::of(b.is_diagonal() ? matrix(a.d_full * b.d_diagonal.asDiagonal())
                                      : product(a.d_full, b.d_full));
}

square mode_basis::covariance(const vector& variances) const
{
    return from.around(square::of_diagonal(variances));
}

square mode_basis::precision(const vector& precisions) const
{
    return to.adjoint().around(square::of_diagonal(precisions));
}

square mode_basis::scaling(const vector& factors) const
{
    return from * square::of_diagonal(factors) * to;
}

mode_basis diagonalise(const square& signal, const square& noise)
{
    if (signal.is_diagonal() && noise.is_diagonal()) {
        const square same = square::identity(signal.size());
        return { same, same, signal.diagonal().cwiseMax(0), noise.diagonal() };
    }
    const cholesky_factor factor = cholesky(noise.full());
    const square whiten = square::of(factor.inverse_root);
    const eigensystem modes = decompose(whiten.around(signal).full());
    const square turn = square::of(modes.vectors);
    return { turn.adjoint() * whiten,
             square::of(factor.root) * turn,
             modes.values.cwiseMax(0),
             vector::Ones(signal.size()) };
}

} // namespace gr::jadce
