// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/frame_format.h>
#include <gnuradio/jadce/model_block.h>

namespace gr::jadce {

/*!
 * \brief Turns each OFDM slot of M antennas into its L rows of resource elements.
 *
 * The FFT is unitary, so white noise keeps its power. The model's delays and paths place
 * its window in the prefix, and must fit there.
 */
class JADCE_API ofdm_demodulator : virtual public model_block
{
public:
    using sptr = std::shared_ptr<ofdm_demodulator>;

    //! \param frame_tag the key of the tag on a slot's first row; empty if back to back
    static sptr make(const system_model& model,
                     const frame_format& format,
                     const std::string& frame_tag = "frame");
};

} // namespace gr::jadce
