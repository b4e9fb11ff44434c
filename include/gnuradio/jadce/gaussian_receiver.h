// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/receiver.h>

namespace gr::jadce {

//! An ideal ADC: Y = Z + W.
class JADCE_API gaussian_receiver final : public receiver
{
public:
    /*!
     * \param spectrum L relative noise powers, which are scaled to a mean of 1: by bin of
     *        fftfreq(L) for time samples, and by row for OFDM. None for white noise.
     */
    explicit gaussian_receiver(covariance_arg noise, vector spectrum = {});

    std::unique_ptr<receiver> clone() const override;
    void convert(matrix& samples) const override;
    receiver_posterior
    posterior(const matrix& y, const matrix& mean, const matrix& covariance) const override;
    receiver_average average(const matrix& signal, const matrix& error) const override;
    bool is_linear() const override { return true; }
    std::unique_ptr<receiver> at_antenna(int antenna) const override;
};

} // namespace gr::jadce
