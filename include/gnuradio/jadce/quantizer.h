// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/api.h>
#include <gnuradio/sync_block.h>

namespace gr::jadce {

//! The ADC of quantized_receiver on its own: mid-rise, on I and on Q, with no noise.
class JADCE_API quantizer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<quantizer>;

    /*!
     * \param format "fc32" puts out the levels (k + 1/2) step. "sc8" and "sc16" put out k
     *               in the top bits of an integer, as converter_input takes it.
     */
    static sptr
    make(int bits, double step, int antennas = 1, const std::string& format = "fc32");
};

} // namespace gr::jadce
