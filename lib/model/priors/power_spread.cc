// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/priors/power_spread.h"

namespace gr::jadce {

double spread_power(double spread_db, double share)
{
    const double nats = spread_db * std::log(10.0) / 10;
    return nats > 0 ? std::exp(share * nats) * nats / std::expm1(nats) : 1;
}

vector spread_levels(double spread_db, double step_db)
{
    vector levels(std::max(1, static_cast<int>(std::ceil(spread_db / step_db))));
    for (int j = 0; j < levels.size(); j++) {
        levels(j) = spread_power(spread_db, j / static_cast<double>(levels.size()));
    }
    return levels / levels.mean();
}

} // namespace gr::jadce
