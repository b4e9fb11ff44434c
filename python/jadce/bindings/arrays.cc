// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/jadce/system_model.h>
#include <pybind11/numpy.h>
#include <vector>

namespace gr::jadce::python {
namespace {

using array_shape = std::vector<py::ssize_t>;

constexpr py::ssize_t longest_list = 65536;
constexpr py::ssize_t widest_covariance = 1024;
constexpr py::ssize_t entries_at_a_time = 1 << 20;
constexpr py::ssize_t most_entries = py::ssize_t{ 1 } << 27;

py::object from_numpy(const char* name) { return py::module_::import("numpy").attr(name); }

//! Follows the first items of nested lists, so that a huge one is never converted.
array_shape peek_shape(py::handle value)
{
    array_shape shape;
    auto item = py::reinterpret_borrow<py::object>(value);
    while (!py::hasattr(item, "shape") && py::isinstance<py::sequence>(item) &&
           !py::isinstance<py::str>(item) && shape.size() < 4) {
        shape.push_back(static_cast<py::ssize_t>(py::len(item)));
        if (shape.back() == 0) {
            return shape;
        }
        item = item[py::int_(0)];
    }
    for (const auto extent : py::getattr(item, "shape", py::tuple())) {
        shape.push_back(extent.cast<py::ssize_t>());
    }
    return shape;
}

[[noreturn]] void refuse_shape(py::handle value, const char* name, const std::string& rule)
{
    const array_shape shape = peek_shape(value);
    std::string found;
    for (const auto extent : shape) {
        found += (found.empty() ? "shape (" : ", ") + std::to_string(extent);
    }
    found += shape.empty() ? py::repr(value).cast<std::string>().substr(0, 60)
                           : (shape.size() == 1 ? ",)" : ")");
    throw py::value_error(std::string(name) + " must be " + rule + ", but got " + found);
}

//! An array over a matrix's own memory.
template <typename Dense>
py::array view_of(const Dense& values, const py::object& owner = py::none())
{
    using scalar = typename Dense::Scalar;
    constexpr auto size = static_cast<py::ssize_t>(sizeof(scalar));
    return py::array(py::dtype::of<scalar>(),
                     array_shape{ values.rows(), values.cols() },
                     array_shape{ values.rowStride() * size, values.colStride() * size },
                     values.data(),
                     owner);
}

void copy_numbers(py::handle value, const char* name, const py::array& target, bool real)
{
    py::array source;
    try {
        source = from_numpy("asarray")(value);
    } catch (const py::error_already_set& error) {
        if (!error.matches(PyExc_ValueError)) {
            throw;
        }
        throw py::value_error(std::string(name) + " must have rows of equal length");
    }
    const char kind = source.dtype().kind();
    if (std::string("biufc").find(kind) == std::string::npos) {
        throw py::value_error(std::string(name) + " must hold numbers, but got " +
                              py::repr(value).cast<std::string>().substr(0, 60));
    }
    if (real && kind == 'c' && source.attr("imag").attr("any")().cast<bool>()) {
        throw py::value_error(std::string(name) +
                              " must be real here, but has an imaginary part");
    }
    // In pieces along the target's outer axis, so that Ctrl-C is heard between them.
    const bool by_columns = target.strides(1) > target.strides(0);
    const py::object shaped = source.attr("reshape")(target.attr("shape"));
    const py::object from = by_columns ? py::object(shaped.attr("T")) : shaped;
    const py::array to = by_columns ? py::array(target.attr("T")) : target;
    const py::ssize_t step = 1 + entries_at_a_time / std::max<py::ssize_t>(to.shape(1), 1);
    for (py::ssize_t first = 0; first < to.shape(0); first += step) {
        const py::slice piece(first, first + step, 1);
        from_numpy("copyto")(to[piece], from[piece], "unsafe");
        if (PyErr_CheckSignals() != 0) {
            throw py::error_already_set();
        }
    }
}

template <typename Dense>
Dense read_dense(
    py::handle value, const char* name, py::ssize_t count, py::ssize_t width, bool real)
{
    Dense values(count, width);
    copy_numbers(value, name, view_of(values), real);
    return values;
}

//! The number of rows, once the shape is known to suit.
py::ssize_t count_rows(py::handle value, const char* name, int count, int width)
{
    array_shape shape = peek_shape(value);
    if (shape.size() == 1 && width == 1) {
        shape.push_back(1);
    }
    if (shape.size() == 2 && shape[1] == width &&
        (count < 0 ? shape[0] <= most_entries / width : shape[0] == count)) {
        return shape[0];
    }
    const bool transposed = shape == array_shape{ width, count };
    refuse_shape(value,
                 name,
                 "a matrix of " +
                     (count < 0 ? "at most " + std::to_string(most_entries / width)
                                : std::to_string(count)) +
                     " rows and " + std::to_string(width) + " columns, one an antenna" +
                     (transposed ? " (transpose it)" : ""));
}

Eigen::VectorXcd read_list(py::handle value, const char* name, bool real)
{
    array_shape shape = peek_shape(value);
    if (shape.size() < 2) {
        shape.resize(2, 1);
    }
    if (shape.size() > 2 || std::min(shape[0], shape[1]) != 1 ||
        std::max(shape[0], shape[1]) > longest_list) {
        refuse_shape(value, name, "a number or a list of 1 to 65536 numbers");
    }
    return read_dense<Eigen::VectorXcd>(value, name, shape[0] * shape[1], 1, real);
}

py::object copy_out(const py::array& view, number_field field)
{
    return field == number_field::real ? view.attr("real").attr("copy")()
                                       : view.attr("copy")();
}

py::object copy_out_flat(const py::array& view, number_field field = number_field::complex)
{
    return copy_out(view.attr("ravel")(), field);
}

} // namespace

matrix to_matrix(py::handle value, const char* name)
{
    const array_shape shape = peek_shape(value);
    if (shape.size() != 2 || shape[0] > most_entries / std::max<py::ssize_t>(shape[1], 1)) {
        refuse_shape(value, name, "a matrix of at most 2^27 entries");
    }
    return read_dense<matrix>(value, name, shape[0], shape[1], false);
}

matrix to_pilots(py::handle value)
{
    const array_shape shape = peek_shape(value);
    if (shape.size() != 2) {
        refuse_shape(value, "pilots", "an L x N matrix, one column a device");
    }
    system_model::check_size(shape[0], shape[1]);
    return read_dense<matrix>(value, "pilots", shape[0], shape[1], false);
}

matrix
to_matrix(py::handle value, const char* name, int count, int width, number_field field)
{
    return read_dense<matrix>(value,
                              name,
                              count_rows(value, name, count, width),
                              width,
                              field == number_field::real);
}

rows to_rows(py::handle value, const char* name, int count, int width, number_field field)
{
    return read_dense<rows>(value,
                            name,
                            count_rows(value, name, count, width),
                            width,
                            field == number_field::real);
}

bool is_stack(py::handle value) { return peek_shape(value).size() == 3; }

Eigen::VectorXcd to_list(py::handle value, const char* name)
{
    return read_list(value, name, false);
}

vector to_real_list(py::handle value, const char* name)
{
    return read_list(value, name, true).real();
}

per_device to_per_device(py::handle value, const char* name)
{
    return to_real_list(value, name);
}

std::optional<per_device> to_gains(py::handle value)
{
    if (value.is_none()) {
        return std::nullopt;
    }
    return to_per_device(value, "gains");
}

covariance_arg to_covariance(py::handle value, const char* name)
{
    const array_shape shape = peek_shape(value);
    if (shape.empty()) {
        return to_real_list(value, name)(0);
    }
    if (shape.size() != 2 || shape[0] != shape[1] || shape[0] < 1 ||
        shape[0] > widest_covariance) {
        refuse_shape(value, name, "a number or a square matrix for 1 to 1024 antennas");
    }
    return read_dense<matrix>(value, name, shape[0], shape[1], false);
}

std::vector<std::uint8_t> to_bytes(py::handle value, const char* name)
{
    const std::string rule = std::string(name) + " must be bytes, or numbers from 0 to 255";
    if (py::isinstance<py::str>(value) || !py::isinstance<py::iterable>(value)) {
        throw py::value_error(rule + "; encode() a string first");
    }
    std::vector<std::uint8_t> result;
    for (const py::handle item : value) {
        const double number = PyFloat_AsDouble(item.ptr());
        if (!(number >= 0 && number <= 255 && number == std::floor(number))) {
            PyErr_Clear();
            throw py::value_error(rule);
        }
        result.push_back(static_cast<std::uint8_t>(number));
    }
    return result;
}

py::bytes from_bytes(const std::vector<std::uint8_t>& values)
{
    return std::string(values.begin(), values.end());
}

number_field to_field(const std::string& field)
{
    if (field != "complex" && field != "real") {
        throw py::value_error("field must be 'complex' or 'real', but got '" + field + "'");
    }
    return field == "real" ? number_field::real : number_field::complex;
}

std::uint64_t to_seed(py::handle value, const char* name)
{
    const auto index =
        py::reinterpret_steal<py::object>(PyNumber_Index(as_whole(value).ptr()));
    const std::uint64_t seed = index ? PyLong_AsUnsignedLongLong(index.ptr()) : 0;
    if (PyErr_Occurred() != nullptr) {
        PyErr_Clear();
        refuse_shape(value, name, "a whole number from 0 to 2^64 - 1");
    }
    return seed;
}

ndarray to_array(const matrix& values, number_field field)
{
    return copy_out(view_of(values), field);
}

ndarray hand_over(matrix values, number_field field)
{
    constexpr Eigen::Index most_copied = 1 << 24;
    if (values.size() <= most_copied || field == number_field::real) {
        return to_array(values, field);
    }
    auto* const kept = new matrix(std::move(values));
    return view_of(
        *kept, py::capsule(kept, [](void* owned) { delete static_cast<matrix*>(owned); }));
}

ndarray to_array(const rows& values, number_field field)
{
    return copy_out(view_of(values), field);
}

ndarray to_array(const Eigen::VectorXcd& values, number_field field)
{
    return copy_out_flat(view_of(values), field);
}

ndarray to_array(const Eigen::VectorXcf& values) { return copy_out_flat(view_of(values)); }
ndarray to_array(const vector& values) { return copy_out_flat(view_of(values)); }
ndarray to_array(const Eigen::VectorXf& values) { return copy_out_flat(view_of(values)); }
ndarray to_array(const mask& values) { return copy_out_flat(view_of(values)); }

ndarray to_stack(const std::vector<rows>& items, int height, int width, number_field field)
{
    const auto count = static_cast<Eigen::Index>(items.size());
    rows all(count * height, width);
    for (Eigen::Index i = 0; i < count; i++) {
        all.middleRows(i * height, height) = items[i];
    }
    return to_array(all, field).attr("reshape")(count, height, width);
}

number_or_array from_covariance(const matrix& values, bool is_scalar, number_field field)
{
    return is_scalar ? py::object(py::float_(values(0, 0).real()))
                     : py::object(to_array(values, field));
}

const char* from_field(number_field field)
{
    return field == number_field::real ? "real" : "complex";
}

} // namespace gr::jadce::python
