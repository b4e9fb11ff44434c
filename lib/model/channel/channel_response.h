// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/columns.h"
#include <gnuradio/jadce/propagation.h>
#include <array>

namespace gr::jadce {

//! A device's delay and CFO, in the order of the axes.
using delay_cfo = Eigen::Array2d;
enum axis_name { delay_axis, cfo_axis };

//! Delay or CFO: a value that turns each row by its own multiple of it.
class search_axis
{
public:
    search_axis(vector turns, double low, double high);

    double low() const { return d_low; }
    double high() const { return d_high; }
    double span() const { return d_high - d_low; }
    //! The bandwidth or the duration. Values that differ by its inverse are told apart.
    double extent() const { return d_extent; }
    //! Whether the value varies, and the rows show it.
    bool is_searched() const { return span() * extent() > 0; }
    //! Of each row, in cycles for each unit of the value.
    const vector& turns() const { return d_turns; }

    //! exp(2 pi j turns value)
    Eigen::VectorXcd ramp(double value) const;
    //! Writes `count` columns of `in`, times that ramp, to those of `out` from `first`.
    void turn(double value,
              const kernels::columns_from& in,
              int count,
              kernels::planes& out,
              int first) const;

private:
    vector d_turns;
    double d_low;
    double d_high;
    double d_extent;
    bool d_is_even; //!< the turns rise by one step, over many rows
    std::vector<double> d_padded_turns;
};
using search_axes = std::array<search_axis, 2>;

/*!
 * What the channel does to a pilot, exactly, at any delay and CFO.
 *
 * The delay and the paths act on the pilot's spectrum, and the offset on its rows. For
 * resource elements the rows are the spectrum already.
 */
class channel_response
{
public:
    //! Throws if the propagation does not suit this many rows.
    channel_response(const propagation& given, int length);

    const propagation& given() const { return d_given; }
    const search_axes& axes() const { return d_axes; }
    const search_axis& axis(int name) const { return d_axes.at(name); }
    bool rows_are_times() const { return d_given.frequencies.empty(); }

    //! Whether a CFO mixes the bins of the spectrum, and so must be applied in time.
    bool has_cfo_in_time() const { return rows_are_times() && d_given.max_offset > 0; }

    //! Each path's share of the power.
    const vector& path_powers() const { return d_path_powers; }
    //! Each path's response over the spectrum: L x P.
    const matrix& path_responses() const { return d_path_responses; }

    // The paths fade as a few independent modes, strongest first.
    //! The response of each mode, for an amplitude of unit variance.
    const matrix& modes() const { return d_modes; }
    //! Their mean squares, which sum to 1.
    const vector& mode_powers() const { return d_mode_powers; }
    //! The gain of each path for a unit amplitude of each mode.
    const matrix& mode_paths() const { return d_mode_paths; }
    //! The row of X, which is the sum of the paths, for amplitudes of the first modes.
    matrix row_of(const Eigen::Ref<const matrix>& amplitudes) const;
    //! How many modes leave out no more than this share of the power.
    int modes_down_to(double share) const;

    void to_spectrum(Eigen::Ref<matrix> columns) const;
    void to_rows(Eigen::Ref<matrix> columns) const;

    //! The pilot's rows after each of the filters, which are responses over its spectrum.
    matrix send(Eigen::VectorXcd pilot, const delay_cfo& at, const matrix& filters) const;
    //! The same, from the pilot's spectrum.
    matrix send_spectrum(Eigen::VectorXcd spectrum,
                         const delay_cfo& at,
                         const Eigen::Ref<const matrix>& filters) const;

private:
    propagation d_given;
    search_axes d_axes;
    vector d_path_powers;
    matrix d_path_responses;
    matrix d_modes;
    vector d_mode_powers;
    matrix d_mode_paths;
};

} // namespace gr::jadce
