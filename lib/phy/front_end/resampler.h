// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/types.h>
#include <vector>

namespace gr::jadce {

//! A polyphase resampler for any ratio. Output n lies at input n * step exactly, however
//! long the stream. GNU Radio's counts its phase in floats, which would skew the packets'
//! times.
class resampler
{
public:
    //! \param step inputs for each output
    //! \param band the highest frequency to keep, in cycles an input. It is under half of
    //!             both rates.
    resampler(double step, double band, int antennas);

    //! Begins a stream, with zeros before it.
    void restart();
    //! Takes finite samples, and returns the outputs that they complete.
    rows run(const rows_view& samples);

    //! An output needs the inputs up to this far from it.
    int reach() const { return d_taps.rows() / 2; }

private:
    double d_step;
    Eigen::MatrixXf d_taps;                 //!< a column for each fraction of an input
    std::vector<std::vector<float>> d_held; //!< I and Q of each antenna
    std::int64_t d_first = 0;               //!< the input that those begin with
    std::int64_t d_next = 0;                //!< output
};

} // namespace gr::jadce
