// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sampling.h"
#include "linalg/linear_algebra.h"
#include <algorithm>

namespace gr::jadce {

int draws_for(int antennas) { return 2 * std::max(512, 16384 / antennas); }

matrix matched_gaussian(random_source& random,
                        int count,
                        const matrix& covariance,
                        number_field field)
{
    const matrix white = random.gaussian(count, static_cast<int>(covariance.rows()), field);
    const matrix drawn = scatter(white, vector::Constant(count, 1.0 / count));
    return transform_rows(
        product(covariance_root(covariance), cholesky(drawn).inverse_root), white);
}

} // namespace gr::jadce
