// SPDX-License-Identifier: GPL-3.0-or-later
#include "linalg/plane_algebra.h"
#include "base/interrupt.h"
#include "kernels/columns.h"
#include "kernels/products.h"

namespace gr::jadce {

void transform(const antenna_matrix& t, const planes& in, planes& out)
{
    if (t.is_diagonal()) {
        const vector none = vector::Zero(t.size());
        kernels::combine(in, t.diagonal().data(), in, none.data(), out);
        return;
    }
    planes transposed;
    pack(t.full().transpose(), transposed);
    kernels::multiply({ in }, transposed, out);
}

const planes& transformed(const antenna_matrix& t, const planes& in, planes& storage)
{
    if (t.is_identity()) {
        return in;
    }
    transform(t, in, storage);
    return storage;
}

void blend(double a_factor, const planes& a, double b_factor, const planes& b, planes& out)
{
    const vector left = vector::Constant(a.cols(), a_factor);
    const vector right = vector::Constant(a.cols(), b_factor);
    kernels::combine(a, left.data(), b, right.data(), out);
}

vector energies(const planes& a)
{
    vector result(a.cols());
    kernels::column_energies(a, result.data());
    return result;
}

void pack(const matrix& from, planes& to)
{
    to.resize(static_cast<int>(from.rows()), static_cast<int>(from.cols()));
    for (int col = 0; col < to.cols(); col++) {
        for (int row = 0; row < to.rows(); row++) {
            to.set(row, col, std::complex<float>(from(row, col)));
        }
    }
}

void pack_rows(const rows_view& from, planes& to, double factor)
{
    to.resize(static_cast<int>(from.rows()), static_cast<int>(from.cols()));
    for (int row = 0; row < to.rows(); row++) {
        for (int col = 0; col < to.cols(); col++) {
            to.set(row,
                   col,
                   std::complex<float>(factor * std::complex<double>(from(row, col))));
        }
    }
}

matrix unpack(const planes& from)
{
    matrix to(from.rows(), from.cols());
    for (int col = 0; col < from.cols(); col++) {
        allow_interrupt_after(10.0 * from.rows());
        for (int row = 0; row < from.rows(); row++) {
            to(row, col) = from.get(row, col);
        }
    }
    return to;
}

} // namespace gr::jadce
