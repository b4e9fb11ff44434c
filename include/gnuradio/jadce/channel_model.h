// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/model_block.h>

namespace gr::jadce {

/*!
 * \brief Turns the N rows of X into the L rows of Q(HX + W).
 *
 * Behind a device_source with the same seed, frame k is simulate(model, seed, k).received.
 */
class JADCE_API channel_model : virtual public model_block
{
public:
    using sptr = std::shared_ptr<channel_model>;

    static sptr make(const system_model& model, std::uint64_t seed = 0);
};

} // namespace gr::jadce
