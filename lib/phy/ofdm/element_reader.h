// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/jadce/frame_format.h>

namespace gr::jadce {

//! Throws unless the format is OFDM, and its prefix covers the range of delays.
void check_prefix(const frame_format& format, const propagation& channel);

//! Turns the samples of an OFDM slot into its resource elements, by a unitary FFT.
class element_reader
{
public:
    explicit element_reader(const frame_format& format);

    /*!
     * \brief Reads each symbol where it is farthest from both of its neighbours.
     *
     * \param air in seconds. It only places the FFT's window, and no phase depends on it.
     */
    rows read(const rows_view& slot, const propagation& channel);
    //! Those of a slot's elements that hold the pilots.
    rows pilot_rows(const rows& elements) const;

private:
    frame_format d_format;
    gr::fft::fft_complex_fwd d_fft;
};

} // namespace gr::jadce
