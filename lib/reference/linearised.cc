// SPDX-License-Identifier: GPL-3.0-or-later
#include "reference/linearised.h"
#include "base/checks.h"
#include "dsp/sampling.h"
#include "linalg/linear_algebra.h"

namespace gr::jadce {

void check_linearisable(const std::string& user, const receiver& receiver)
{
    if (receiver.hides_phase()) {
        refuse(user,
               " is linear in the samples: it needs a receiver that keeps their phase");
    }
}

linearised_receiver::linearised_receiver(const receiver& receiver, const matrix& signal)
    : d_receiver(&receiver),
      d_inverse_gains(vector::Ones(receiver.antennas())),
      d_noise(receiver.noise())
{
    if (receiver.is_linear()) {
        return;
    }
    // Regression on fixed draws suits any receiver, and finds the correlation between the
    // antennas' distortions too.
    random_source random(3);
    const int count = draws_for(receiver.antennas());
    const matrix input =
        matched_gaussian(random, count, signal + d_noise, receiver.field());
    matrix distortion = input;
    receiver.convert(distortion);
    for (int m = 0; m < receiver.antennas(); m++) {
        d_inverse_gains(m) =
            input.col(m).squaredNorm() / input.col(m).dot(distortion.col(m)).real();
        distortion.col(m) = d_inverse_gains(m) * distortion.col(m) - input.col(m);
    }
    d_noise += scatter(distortion, vector::Constant(count, 1.0 / count));
}

matrix linearised_receiver::observe(const rows_view& received) const
{
    matrix samples = received.cast<std::complex<double>>();
    d_receiver->convert(samples);
    return samples * d_inverse_gains.asDiagonal();
}

} // namespace gr::jadce
