// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/prior.h>
#include <cstdint>

namespace gr::jadce {

//! Entry (i, j) is correlation^|i - j| exp(j phase (i - j)). The diagonal is 1.
JADCE_API matrix exponential_covariance(int antennas, double correlation, double phase = 0);

/*!
 * \brief The covariance of a uniform linear array. The diagonal is 1.
 *
 * \param angle_deg the mean angle of arrival, from broadside
 * \param spread_deg the standard deviation of a Gaussian spread of angles. With 0, a line
 *        of sight, the covariance has rank one.
 * \param spacing between antennas, in wavelengths
 */
JADCE_API matrix ula_covariance(int antennas,
                                double angle_deg = 0,
                                double spread_deg = 10,
                                double spacing = 0.5);

//! The multiple of `shape` that makes E|HX|^2 / E|W|^2 equal to `snr_db`.
JADCE_API covariance_arg noise_for_snr(const matrix& pilots,
                                       const prior& prior,
                                       double snr_db,
                                       const covariance_arg& shape = 1.0);

//! k T B times the noise figure, in watts. The bandwidth is in Hz, the temperature in K.
JADCE_API double
thermal_noise(double bandwidth, double noise_figure_db = 0, double temperature = 290);

//! A round cell. The path loss is 128.1 + 37.6 log10(distance / 1 km) dB by default.
struct cell_options {
    double radius = 500;      //!< in metres
    double min_distance = 35; //!< in metres
    double power_dbm = 23;    //!< what each device sends
    double loss_at_1km_db = 128.1;
    double loss_exponent = 3.76;
    double shadowing_db = 0; //!< the standard deviation of log-normal shadowing
};

struct cell_layout {
    vector distances; //!< from the array, in metres
    vector angles_deg;
    /*!
     * The power that reaches one antenna, in watts. To set it against thermal_noise(), give
     * the pilots unit power a sample: multiply unit-energy ones by sqrt(L).
     */
    vector gains;
};

//! Places devices uniformly over the area of a cell.
JADCE_API cell_layout drop_devices(std::int64_t devices,
                                   std::uint64_t seed = 0,
                                   const cell_options& options = {});

} // namespace gr::jadce
