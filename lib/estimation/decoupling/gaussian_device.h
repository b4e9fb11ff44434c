// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

//! Averages for one kind of device. Errors are by antenna mode, in units of its noise.
struct device_average {
    vector error;     //!< summed over the device's columns of H
    vector row_error; //!< of its row of X
    double information = 0;
};

/*!
 * A device with a Gaussian prior on the vector channel, in closed form. It is exact for a
 * flat channel and a fixed power.
 *
 * Otherwise it describes the support search. The range counts as a few places that can be
 * told apart, of which an active device takes one. There it has the channel's modes and one
 * of the levels of power, and finding its delay and CFO costs what the Cramer-Rao bound
 * says.
 */
class gaussian_device
{
public:
    explicit gaussian_device(const system_model& model);

    //! `snr` is that of each antenna mode, for this device.
    device_average average(const vector& snr, double activity) const;

private:
    //! What is known of delay or CFO before a frame, and how fast it turns the rows.
    struct axis_law {
        double precision;
        double spread; //!< the variance of the rows' turns, in radians
        double centre; //!< their squared mean, which carries an error on to the row of X
    };

    number_field d_field;
    vector d_levels;
    vector d_powers;      //!< of the channel's modes
    vector d_row_weights; //!< of their errors in the row of X
    double d_places = 1;
    std::vector<axis_law> d_axes;
};

} // namespace gr::jadce
