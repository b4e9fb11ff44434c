// SPDX-License-Identifier: GPL-3.0-or-later
#include "solver/advice.h"

namespace gr::jadce {
namespace {

// More noise raises the residual too, but devices are still found in it. Those that lie
// over a sample out of range are not found at all.
constexpr double unexplained_residual = 2;
// Of three devices expected, chance leaves under a quarter in one frame of twenty.
constexpr double share_found = 0.25;

} // namespace

std::string advice_for(const system_model& model,
                       const estimate_result& result,
                       const frame_evidence& evidence)
{
    const bool flat = model.propagation().is_flat();
    const std::string& limit = result.out_of_range;
    if (!limit.empty() && flat) {
        return "a flat model does not fit, as devices are out of step: if the sample rate "
               "is right and there are no weak impulses, give it a propagation with " +
               std::string(limit == "min_delay" ? "min_delay and max_delay" : limit);
    }
    if (!limit.empty()) {
        return "devices pile up at the edge of the range: " +
               std::string(limit == "min_delay" ? "lower " : "raise ") + limit;
    }
    if (result.residual > unexplained_residual &&
        static_cast<double>(result.active.count()) <
            share_found * model.prior().activity().sum()) {
        return std::string("frames hold more than noise, but few devices match: check the "
                           "noise, the pilots and the timing, or ") +
               (flat ? "give the model a propagation with max_delay and max_offset"
                     : "raise max_delay or max_offset");
    }
    if (evidence.coloured) {
        return model.receiver().spectrum().size() > 0
                   ? "the noise does not have the model's spectrum: measure it again with "
                     "calibrate, or turn on learning"
                   : "the noise is not white: give gaussian_receiver its spectrum, as "
                     "calibrate measures it, or turn on learning";
    }
    if (evidence.out_of_work) {
        return "the search reached its bound on work, and may have missed devices: raise "
               "max_iterations";
    }
    return {};
}

} // namespace gr::jadce
