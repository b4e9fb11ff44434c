// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hints.h"
#include "long_calls.h"
#include <gnuradio/jadce/types.h>
#include <pybind11/numpy.h>
#include <cstdint>
#include <optional>
#include <vector>

// Arguments may be lists or arrays of any numeric type, order or stride. Their shape is
// checked before anything is copied, and a ValueError names the argument.

namespace gr::jadce::python {

//! A matrix within the limits on pilots, which no other argument needs to pass either.
matrix to_matrix(py::handle value, const char* name);
//! H, with the model's own message if it is too large.
matrix to_pilots(py::handle value);
//! Rows of `width` entries: `count` of them, or any number if `count` is negative.
matrix
to_matrix(py::handle value, const char* name, int count, int width, number_field field);
//! The same in single precision.
rows to_rows(py::handle value, const char* name, int count, int width, number_field field);
//! Whether it has three dimensions, the first of which counts frames.
bool is_stack(py::handle value);
//! A number, a list, or a matrix of one row or one column.
Eigen::VectorXcd to_list(py::handle value, const char* name);
vector to_real_list(py::handle value, const char* name);
per_device to_per_device(py::handle value, const char* name);
//! Nothing for None.
std::optional<per_device> to_gains(py::handle value);
covariance_arg to_covariance(py::handle value, const char* name);
//! Bytes, or any list of numbers from 0 to 255.
std::vector<std::uint8_t> to_bytes(py::handle value, const char* name);
number_field to_field(const std::string& field);
std::uint64_t to_seed(py::handle value, const char* name = "seed");

//! Each returns a new array in C order, with a real type if the field is real.
ndarray to_array(const matrix& values, number_field field = number_field::complex);
ndarray to_array(const rows& values, number_field field = number_field::complex);
ndarray to_array(const Eigen::VectorXcd& values,
                 number_field field = number_field::complex);
ndarray to_array(const Eigen::VectorXcf& values);
ndarray to_array(const vector& values);
ndarray to_array(const Eigen::VectorXf& values);
ndarray to_array(const mask& values);
template <typename Value>
ndarray to_array(const std::vector<Value>& values)
{
    return { py::array_t<Value>(static_cast<py::ssize_t>(values.size()), values.data()) };
}
//! The same, or None for no values.
template <typename Dense, typename... Field>
ndarray_or_none array_or_none(const Dense& values, Field... field)
{
    return values.size() == 0 ? py::object(py::none())
                              : py::object(to_array(values, field...));
}
//! As to_array(), but a complex matrix of over 256 MB becomes the array, in Fortran order.
ndarray hand_over(matrix values, number_field field = number_field::complex);
//! Rows of one shape as one array of three dimensions. There may be none.
ndarray to_stack(const std::vector<rows>& items, int height, int width, number_field field);
//! A float for a scalar covariance, otherwise an array.
number_or_array from_covariance(const matrix& values, bool is_scalar, number_field field);
py::bytes from_bytes(const std::vector<std::uint8_t>& values);
const char* from_field(number_field field);

} // namespace gr::jadce::python
