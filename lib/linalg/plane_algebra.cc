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
    thread_local planes transposed;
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
    thread_local std::vector<double> factors;
    factors.assign(a.cols(), a_factor);
    factors.resize(2 * factors.size(), b_factor);
    kernels::combine(a, factors.data(), b, factors.data() + a.cols(), out);
}

vector energies(const planes& a)
{
    vector result(a.cols());
    kernels::column_energies(a, result.data());
    return result;
}

void pack(const Eigen::Ref<const matrix>& from, planes& to)
{
    to.resize(static_cast<int>(from.rows()), static_cast<int>(from.cols()));
    for (int col = 0; col < to.cols(); col++) {
        Eigen::VectorXf::Map(to.re(col), to.rows()) = from.col(col).real().cast<float>();
        Eigen::VectorXf::Map(to.im(col), to.rows()) = from.col(col).imag().cast<float>();
    }
}

void copy_columns(const planes& from, int first, int count, planes& to, int at)
{
    std::copy(from.re(first), from.re(first + count), to.re(at));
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

void unpack(const planes& from, int first, Eigen::Ref<matrix> to)
{
    for (int col = 0; col < to.cols(); col++) {
        allow_interrupt_after(10.0 * from.rows());
        const float* const re = from.re(first + col);
        const float* const im = from.im(first + col);
        std::transform(
            re, re + from.rows(), im, to.col(col).data(), [](double a, double b) {
                return std::complex<double>(a, b);
            });
    }
}

matrix unpack(const planes& from)
{
    matrix to(from.rows(), from.cols());
    unpack(from, 0, to);
    return to;
}

std::vector<float> padded_floats(const vector& values)
{
    std::vector<float> column = kernels::padded_column(static_cast<int>(values.size()));
    Eigen::VectorXf::Map(column.data(), values.size()) = values.cast<float>();
    return column;
}

} // namespace gr::jadce
