// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/api.h>
#include <Eigen/Core>
#include <complex>
#include <string>
#include <type_traits>

// With AVX, Eigen allocates in another way, and freeing the library's matrices would crash.
#if EIGEN_DEFAULT_ALIGN_BYTES > 16
#error "gr-jadce: compile without -march=native or -mavx, or with -DEIGEN_DONT_VECTORIZE"
#endif

namespace gr::jadce {

using matrix = Eigen::MatrixXcd;
using vector = Eigen::VectorXd;
using mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

//! A frame as it lies on a stream: one row of M samples an item.
using rows =
    Eigen::Matrix<std::complex<float>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using rows_view = Eigen::Ref<const rows>;

//! A real model uses the complex types, with every imaginary part zero.
enum class number_field { complex, real };

//! The sizes that a model hands to its prior and its receiver.
struct dimensions {
    int length = 0;   //!< L, samples in a pilot
    int devices = 0;  //!< N
    int antennas = 0; //!< M
    number_field field = number_field::complex;
};

/*!
 * \brief A covariance as an argument: a Hermitian matrix, or a number for a scaled
 * identity of any size.
 *
 * It is E[x x^H] of a row read as a column, so X^H X / N estimates its conjugate.
 */
struct covariance_arg {
    covariance_arg(double power) : value(matrix::Constant(1, 1, power)), is_scalar(true) {}
    template <typename Derived>
    covariance_arg(const Eigen::EigenBase<Derived>& full)
        : value(Eigen::Matrix<typename Derived::Scalar, Eigen::Dynamic, Eigen::Dynamic>(
                    full.derived())
                    .template cast<std::complex<double>>())
    {
    }

    matrix value;
    bool is_scalar = false;
};

//! An argument with one number for all devices, or one for each.
struct per_device {
    per_device(double all) : value(vector::Constant(1, all)) {}
    template <typename Derived>
    per_device(const Eigen::DenseBase<Derived>& each)
        : value(each.derived().template cast<double>())
    {
    }

    vector value;
};

//! The SIMD instruction set that the kernels run on, such as "AVX-512" or "AVX2".
JADCE_API std::string instruction_set();

} // namespace gr::jadce
