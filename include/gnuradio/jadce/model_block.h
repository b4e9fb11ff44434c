// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/jadce/system_model.h>

namespace gr::jadce {

/*!
 * \brief What device_source, channel_model, ep_estimator and se_monitor have in common.
 *
 * A stream item is one row: M gr_complex, or M floats for a real model. The first row of
 * each output frame has a dictionary tag "jadce_frame", and the input frame's tags.
 *
 * The setters may be called from any thread, and take effect at a frame boundary. A wrong
 * value throws std::invalid_argument and changes nothing. The message port `command` takes
 * a dictionary or a pair with the keys activity, snr_db, bits, threshold and
 * false_alarm_rate. A block passes over the keys that mean nothing to it.
 */
class JADCE_API model_block : virtual public gr::block
{
public:
    //! The model as it was given or set.
    virtual system_model model() const = 0;
    //! The new model must have the same sizes and field.
    virtual void set_model(const system_model& model) = 0;
    //! Keeps the noise and a quantizer's step, so that the SNR moves with the activity.
    virtual void set_activity(const per_device& activity) = 0;
    //! Scales the noise, and keeps a quantizer's step.
    virtual void set_snr_db(double snr_db) = 0;
    //! A quantizer with the best step, or none for 0 bits.
    virtual void set_bits(int bits) = 0;

    //! The frames that this block has finished, over all runs.
    virtual std::uint64_t frames() const = 0;
    //! The frames that it could not finish: partial, broken or left from an earlier run.
    virtual std::uint64_t dropped() const = 0;
};

} // namespace gr::jadce
