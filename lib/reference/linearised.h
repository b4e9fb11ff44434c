// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/receiver.h>

namespace gr::jadce {

//! Throws if the receiver's output has no linear part. `user` names who needs one.
void check_linearisable(const std::string& user, const receiver& receiver);

/*!
 * A receiver as Z plus noise that is uncorrelated with Z (Bussgang): a gain on each antenna
 * is divided out, and the distortion joins the noise. An ideal receiver stays as it is.
 */
class linearised_receiver
{
public:
    //! `signal` is the covariance of a row of Z. The receiver must outlive this object.
    linearised_receiver(const receiver& receiver, const matrix& signal);

    const matrix& noise() const { return d_noise; }
    matrix observe(const rows_view& received) const;

private:
    const receiver* d_receiver;
    vector d_inverse_gains;
    matrix d_noise;
};

} // namespace gr::jadce
