// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/model_block.h>

namespace gr::jadce {

/*!
 * \brief Draws who is active, and over what channel: N rows a frame.
 *
 * Frame k is draw_devices(model, seed, k). After a stop it carries on where it was; after
 * a run that came to its end it begins again at frame 0.
 */
class JADCE_API device_source : virtual public model_block
{
public:
    using sptr = std::shared_ptr<device_source>;

    /*!
     * \param frames   how many to send; 0 never stops
     * \param measured rows (any count, M columns) to draw from in place of the prior
     */
    static sptr make(const system_model& model,
                     std::uint64_t seed = 0,
                     std::int64_t frames = 0,
                     const matrix& measured = {});
};

} // namespace gr::jadce
