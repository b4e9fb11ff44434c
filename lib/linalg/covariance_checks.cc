// SPDX-License-Identifier: GPL-3.0-or-later
#include "linalg/covariance_checks.h"
#include "base/checks.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {
namespace {

// Covariances often arrive in single precision, or typed with six digits.
constexpr double rounding_slack = 1e-5;

void check_square_and_finite(const char* name, const matrix& value)
{
    if (value.rows() != value.cols() || value.size() == 0) {
        refuse(name, " is ", value.rows(), " x ", value.cols(), ": it must be square");
    }
    if (value.rows() > most_antennas) {
        refuse(name, " is for ", value.rows(), " antennas: the limit is ", most_antennas);
    }
    if (!value.allFinite()) {
        refuse(name, " holds NaN or Inf: it must be finite");
    }
}

} // namespace

covariance_arg checked_covariance(const char* name, covariance_arg value, bool definite)
{
    matrix& full = value.value;
    check_square_and_finite(name, full);
    if (full.size() == 1 && !(full(0).real() > 0)) {
        refuse(name, " is ", full(0).real(), ": a power must be positive");
    }
    const double largest = full.cwiseAbs().maxCoeff();
    if (largest < 1e-60 || largest > 1e60) {
        refuse(name,
               " has a largest entry of ",
               largest,
               ": it must be positive, from 1e-60 to 1e60");
    }
    const matrix mirror = full.adjoint();
    Eigen::Index i = 0;
    Eigen::Index j = 0;
    if ((full - mirror).cwiseAbs().maxCoeff(&i, &j) > rounding_slack * largest) {
        refuse(name,
               " has ",
               full(i, j),
               " at [",
               i,
               ", ",
               j,
               "] and ",
               full(j, i),
               " at [",
               j,
               ", ",
               i,
               "]: it must be Hermitian");
    }
    full = (full + mirror) / 2;

    const eigensystem modes = decompose(full);
    const double least = modes.values(0);
    if (definite && !(least > 1e-14 * largest)) {
        refuse(name, " has an eigenvalue of ", least, ": it must be positive definite");
    }
    if (least < -rounding_slack * modes.values.maxCoeff()) {
        refuse(name, " has an eigenvalue of ", least, ": it must be positive semidefinite");
    }
    if (least < -1e-13 * largest) {
        const matrix root = covariance_root(full);
        full = hermitian_part(product(root, root.adjoint()));
    }
    return value;
}

void fit_covariance(const char* name, covariance_arg& value, const dimensions& sizes)
{
    const int antennas = sizes.antennas;
    if (value.is_scalar) {
        value =
            covariance_arg(matrix(value.value(0) * matrix::Identity(antennas, antennas)));
    }
    if (value.value.rows() != antennas) {
        refuse(name,
               " is ",
               value.value.rows(),
               " x ",
               value.value.cols(),
               ": it must match the model's ",
               antennas,
               " antennas");
    }
    if (sizes.field == number_field::real && !value.value.imag().isZero(0)) {
        refuse(name, " has imaginary parts: it must be real when field is \"real\"");
    }
}

} // namespace gr::jadce
