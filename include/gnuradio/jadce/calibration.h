// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <vector>

namespace gr::jadce {

struct calibration {
    std::vector<std::complex<float>> dc_offset; //!< of each antenna, for converter_input
    matrix noise;         //!< the covariance about that offset, for a receiver
    vector spectrum = {}; //!< by bin of fftfreq(length), with a mean of 1
};

/*!
 * \brief Measures a receiver from rows captured while nothing was sent.
 *
 * Throws std::invalid_argument if the capture is too short, holds a burst or a dead
 * antenna, or has too little noise to show through the quantizer.
 *
 * \param step with the ADC's step, `noise` is the noise ahead of the ADC, as
 *             quantized_receiver takes it; with 0 it includes the rounding error
 * \param length of the pilots, to measure the noise's spectrum too
 */
JADCE_API calibration calibrate(const rows_view& silent, double step = 0, int length = 0);

} // namespace gr::jadce
