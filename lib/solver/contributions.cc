// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/checks.h"
#include "model/channel/arrivals.h"
#include <gnuradio/jadce/contributions.h>

namespace gr::jadce {

std::vector<rows> contributions(const system_model& model, const frame& frame)
{
    check_shape("channels", frame.channels, model.devices(), model.antennas());
    check_arrivals(model, frame);
    const auto paths = static_cast<int>(model.columns().response().path_powers().size());
    if (paths > 1 || !frame.paths.empty()) {
        if (static_cast<Eigen::Index>(frame.paths.size()) != frame.active.count()) {
            refuse("paths has ",
                   frame.paths.size(),
                   " devices: it must have the ",
                   frame.active.count(),
                   " that are active");
        }
        for (const rows& each : frame.paths) {
            check_shape("paths", each, paths, model.antennas());
        }
    }
    std::vector<rows> parts;
    for_each_part(model, frame, [&](const matrix& part) {
        if (!parts.emplace_back(part.cast<std::complex<float>>()).allFinite()) {
            refuse("channels or paths holds NaN, Inf, or values past single precision");
        }
    });
    return parts;
}

std::vector<rows> contributions(const system_model& model, const estimate_result& result)
{
    return contributions(model,
                         frame{ result.channels,
                                result.active,
                                {},
                                result.delays,
                                result.offsets,
                                result.paths });
}

} // namespace gr::jadce
