// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "dsp/sampling.h"
#include "linalg/covariance_checks.h"
#include <gnuradio/jadce/receiver.h>

namespace gr::jadce {

namespace {

// 80 dB. Deeper bins would amplify the rounding of a float frame above the noise.
constexpr double deepest_bin = 1e-8;

vector checked_spectrum(vector spectrum)
{
    if (spectrum.size() == 0) {
        return spectrum;
    }
    for (const double power : spectrum) {
        if (!(power > 0 && power < 1e300)) {
            refuse("spectrum holds ",
                   power,
                   ": each must be a finite power above 0, not in dB");
        }
    }
    if (spectrum.minCoeff() < deepest_bin * spectrum.maxCoeff()) {
        refuse("spectrum spans ",
               10 * std::log10(spectrum.maxCoeff() / spectrum.minCoeff()),
               " dB: it must span at most 80, so raise its lowest values");
    }
    // One that was scaled before keeps its digits, so that a saved model loads back equal.
    const double mean = spectrum.mean();
    return std::abs(mean - 1) < 1e-12 ? spectrum : vector(spectrum / mean);
}

} // namespace

receiver::receiver(covariance_arg noise, vector spectrum)
    : d_noise(checked_covariance("noise", std::move(noise), true)),
      d_spectrum(checked_spectrum(std::move(spectrum)))
{
}

int receiver::antennas() const
{
    return d_noise.is_scalar ? 0 : static_cast<int>(d_noise.value.rows());
}

void receiver::fit(const dimensions& sizes, const matrix& signal)
{
    fit_covariance("noise", d_noise, sizes);
    if (d_spectrum.size() > 0 && d_spectrum.size() != sizes.length) {
        refuse("spectrum has ",
               d_spectrum.size(),
               " values: it must have one for each of the ",
               sizes.length,
               " rows of pilots");
    }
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
