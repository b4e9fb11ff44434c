// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/pilots/pilot_rotation.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// Rows or columns taken to double precision at a time, so that H is never held twice over.
constexpr int slice_size = 256;

matrix normalised_block(const pilot_book& book, int top, int height, int left, int width)
{
    matrix block(height, width);
    for (int n = 0; n < width; n++) {
        const double scale = book.normalised().scale[left + n];
        for (int l = 0; l < height; l++) {
            block(l, n) =
                scale * std::complex<double>(book.values().get(top + l, left + n));
        }
    }
    return block;
}

//! The products with H are in single precision, which resolves no weaker eigenvalue.
vector resolved(const vector& rising)
{
    return rising.tail((rising.array() > 1e-10 * rising.maxCoeff()).count());
}

// The Gram matrix squares the condition number, which only double precision can bear.
void rotate_wide(const pilot_book& book, pilot_rotation& result)
{
    const int length = book.length();
    matrix rows_gram = matrix::Zero(length, length);
    for (int left = 0; left < book.devices(); left += slice_size) {
        const int width = std::min(slice_size, book.devices() - left);
        rows_gram += gram(normalised_block(book, 0, length, left, width));
    }
    result.spectrum = rows_gram.diagonal().real();
    const double off_diagonal = rows_gram.squaredNorm() - result.spectrum.squaredNorm();
    result.trivial =
        off_diagonal < 1e-11 * length * std::pow(result.spectrum.minCoeff(), 2);
    if (result.trivial) {
        return;
    }
    const eigensystem modes = decompose(rows_gram);
    result.spectrum = modes.values.cwiseMax(0);
    pack(modes.vectors, result.left);
    kernels::multiply_adjoint({ result.left }, book.values(), result.rotated);
    for (int n = 0; n < book.devices(); n++) {
        Eigen::ArrayXf::Map(result.rotated.re(n), result.rotated.stride()) *=
            book.normalised().scale[n];
    }
}

void rotate_tall(const pilot_book& book, pilot_rotation& result)
{
    const int devices = book.devices();
    const auto slice = [&](int top) {
        return normalised_block(
            book, top, std::min(slice_size, book.length() - top), 0, devices);
    };
    matrix columns_gram = matrix::Zero(devices, devices);
    for (int top = 0; top < book.length(); top += slice_size) {
        columns_gram += gram(slice(top).adjoint());
    }
    const eigensystem modes = decompose(columns_gram);
    const auto rank = (modes.values.array() > 1e-12 * modes.values.maxCoeff()).count();
    result.spectrum = modes.values.tail(rank);
    const vector singular = result.spectrum.cwiseSqrt();
    const matrix right = modes.vectors.rightCols(rank);
    pack((right * singular.asDiagonal()).adjoint(), result.rotated);

    const matrix to_left = right * singular.cwiseInverse().asDiagonal();
    result.left.resize(book.length(), static_cast<int>(rank));
    for (int top = 0; top < book.length(); top += slice_size) {
        const matrix part = product(slice(top), to_left);
        for (int i = 0; i < rank; i++) {
            for (int l = 0; l < part.rows(); l++) {
                result.left.set(top + l, i, std::complex<float>(part(l, i)));
            }
        }
    }
}

} // namespace

pilot_rotation::pilot_rotation(const pilot_book& book)
{
    (book.length() <= book.devices() ? rotate_wide : rotate_tall)(book, *this);
}

pilot_rotation::pilot_rotation(const matrix& rows_gram)
{
    const eigensystem modes = decompose(rows_gram);
    spectrum = resolved(modes.values);
    pack(modes.vectors.rightCols(spectrum.size()), left);
}

pilot_rotation pilot_rotation::of_tall(const matrix& columns)
{
    const eigensystem modes = decompose(adjoint_gram(columns));
    pilot_rotation made;
    made.spectrum = resolved(modes.values);
    pack(product(columns,
                 modes.vectors.rightCols(made.spectrum.size()) *
                     made.spectrum.cwiseSqrt().cwiseInverse().asDiagonal()),
         made.left);
    return made;
}

} // namespace gr::jadce
