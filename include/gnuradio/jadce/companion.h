// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <initializer_list>
#include <string>
#include <utility>

//! For the C++ that GNU Radio Companion generates. Programs need none of it.
namespace gr::jadce::companion {

/*!
 * \brief Holds the value of a variable block, such as a model.
 *
 * Companion can declare the getter and setter of a variable only with one of a few plain
 * types, so towards those this passes for an empty string.
 */
template <typename Value>
class variable
{
public:
    variable(Value value) : d_value(std::move(value)) {}
    operator const Value&() const { return d_value; }
    const Value* operator->() const { return &d_value; }

    operator std::string() const { return {}; }
    variable& operator=(const std::string& /*unused*/) { return *this; }

private:
    Value d_value;
};

//! A matrix from its rows, each entry as a real and an imaginary part.
inline matrix matrix_of(int height, int width, std::initializer_list<double> parts)
{
    matrix values(height, width);
    const double* part = parts.begin();
    for (int entry = 0; entry < height * width; ++entry, part += 2) {
        values(entry / width, entry % width) = { part[0], part[1] };
    }
    return values;
}

inline vector vector_of(std::initializer_list<double> entries)
{
    return vector::Map(entries.begin(), static_cast<Eigen::Index>(entries.size()));
}

} // namespace gr::jadce::companion
