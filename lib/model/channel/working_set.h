// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/channel/grid_columns.h"

namespace gr::jadce {

//! The devices that an array has rows for. Their rows are laid out as if the model had no
//! others, so every kernel runs on them at full speed.
class working_set
{
public:
    //! All devices.
    working_set() = default;
    //! At least one, in rising order.
    explicit working_set(std::vector<int> members) : d_members(std::move(members)) {}

    bool is_everyone() const { return d_members.empty(); }
    bool operator==(const working_set& other) const { return d_members == other.d_members; }
    int size(int devices) const
    {
        return is_everyone() ? devices : static_cast<int>(d_members.size());
    }
    int device(int seat) const { return is_everyone() ? seat : d_members[seat]; }
    int seat(int device) const;
    //! The members' part of a factor that has a column for each device.
    kernels::left_factor pick(kernels::left_factor all) const;
    //! The members' values. Floats are padded columns, and keep their padding's value.
    std::vector<float> pick(const std::vector<float>& all, float padding = 0) const;
    vector pick(const vector& all) const;

private:
    std::vector<int> d_members;
};

//! The move from one working set to a part of it, or back. Devices that join get zeros.
class working_set_change
{
public:
    working_set_change(const grid_columns& book,
                       const working_set& from,
                       const working_set& to);

    //! `rows` are rows of X.
    void apply(planes& rows, planes& scratch) const;
    //! `entries` are tile * stride + seat, in rising order.
    void apply(std::vector<int>& entries) const;

private:
    int d_columns;
    int d_before;
    int d_after;
    std::vector<std::array<int, 2>> d_stayers; //!< the old seat of each, and the new
};

} // namespace gr::jadce
