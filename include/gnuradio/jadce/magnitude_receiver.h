// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/jadce/receiver.h>

namespace gr::jadce {

/*!
 * \brief Phase retrieval: Y = |Z + W|, entry by entry. Only the modulus of an input counts.
 *
 * The posterior is exact for diagonal covariances, and for real rows of up to 6 entries.
 * Otherwise it is approximated by expectation propagation over the entries of the row.
 */
class JADCE_API magnitude_receiver final : public receiver
{
public:
    explicit magnitude_receiver(covariance_arg noise);

    std::unique_ptr<receiver> clone() const override;
    void convert(matrix& samples) const override;
    receiver_posterior
    posterior(const matrix& y, const matrix& mean, const matrix& covariance) const override;
    receiver_average average(const matrix& signal, const matrix& error) const override;
    bool hides_phase() const override { return true; }
    std::unique_ptr<receiver> at_antenna(int antenna) const override;
};

} // namespace gr::jadce
