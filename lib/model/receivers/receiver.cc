// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "base/sampling.h"
#include <gnuradio/jadce/receiver.h>

namespace gr::jadce {

receiver::receiver(covariance_arg noise)
    : d_noise(checked_covariance("noise", std::move(noise), true))
{
}

int receiver::antennas() const
{
    return d_noise.is_scalar ? 0 : static_cast<int>(d_noise.value.rows());
}

void receiver::fit(const dimensions& sizes, const matrix& signal)
{
    fit_covariance("noise", d_noise, sizes);
    d_field = sizes.field;
    prepare(sizes, signal);
}

matrix receiver::sample(random_source& random, const matrix& z) const
{
    matrix y = z + random.gaussian(static_cast<int>(z.rows()), noise(), field());
    convert(y);
    return y;
}

receiver_average receiver::average(const matrix& signal, const matrix& error) const
{
    random_source random(2);
    // A row's curvature is a mean over its antennas already, and costs their cube.
    const int count = 2 * std::max(antennas(), 16384 / antennas());
    const matrix known = matched_gaussian(random, count, signal - error, field());
    matrix y = known + matched_gaussian(random, count, error + noise(), field());
    convert(y);
    const receiver_posterior seen = posterior(y, known, error);
    return { seen.curvature, -seen.log_partition.mean() };
}

} // namespace gr::jadce
